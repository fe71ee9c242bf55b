//! From the whole program's bitcode to a hardened object, through the commands that a user could run.

use super::Link;
use super::inputs::Content;
use super::survey::Survey;
use crate::arguments::prefixed;
use crate::tools::{self, sibling};
use anyhow::{Context, Result};
use colorstack_format::output;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const CLASSIFICATION: &str = "program.json";
const REPORT: &str = "program.html";
const TAGGED: &str = "tagged.bc";

impl Link<'_> {
    /// Gives the object.
    pub(super) fn harden(&self, survey: &Survey) -> Result<PathBuf> {
        self.analyze(survey)?;

        let mut instrument = Command::new(sibling("colorstack-instrument"));
        instrument.arg(&survey.module).arg("--classification").arg(self.temporary(CLASSIFICATION));
        instrument.args(self.options.models.iter().map(|file| prefixed("--models=", file)));
        instrument.args(["--protect", self.options.protect.name()]).args(self.options.analogue.then_some("--analogue"));
        instrument.args(self.options.without_mte.iter().map(|choice| prefixed("--without-mte=", choice)));
        tools::run(instrument.arg("-o").arg(self.temporary(TAGGED)))?;
        if self.options.verify {
            let mut verify = Command::new(sibling("colorstack-verify"));
            tools::run(verify.arg(self.temporary(TAGGED)).stdout(Stdio::null()))?;
        }
        self.generate_code(survey)
    }

    /// Copies out the intermediate files that the options ask for.
    pub(super) fn keep(&self, survey: &Survey) -> Result<()> {
        let mut wanted = Vec::new();
        if self.options.report.is_some() {
            wanted.extend([(self.temporary(CLASSIFICATION), "json"), (self.temporary(REPORT), "html")]);
        }
        if self.options.keep_bitcode {
            wanted.extend([(survey.module.clone(), "bc"), (self.temporary(TAGGED), "tagged.bc")]);
        }
        // A probe may link to /dev/null, beside which nothing belongs.
        if wanted.is_empty() || !self.line.output.is_file() {
            return Ok(());
        }
        let stem = match &self.options.report {
            Some(Some(folder)) => {
                fs::create_dir_all(folder).with_context(|| format!("cannot make the folder {}", folder.display()))?;
                folder.join(self.program_name())
            }
            _ => self.line.output.clone(),
        };
        for (file, ending) in wanted {
            let mut kept = stem.clone().into_os_string();
            kept.push(format!(".colorstack.{ending}"));
            output::write(kept.as_ref(), &fs::read(file)?)?;
        }
        Ok(())
    }

    fn analyze(&self, survey: &Survey) -> Result<()> {
        let mut analyze = Command::new(sibling("colorstack-analyze"));
        analyze.arg(&survey.module).arg("--quiet");
        analyze.args(self.options.models.iter().map(|file| prefixed("--models=", file)));
        analyze.args(self.options.depth_limit.map(|limit| format!("--depth-limit={limit}")));
        analyze.args(self.options.reads_stack.iter().map(|name| prefixed("--reads-stack=", name)));
        let unanalysed = survey.inputs.unanalysed(self.line.sysroot.as_deref());
        analyze.args(unanalysed.iter().map(|name| format!("--unanalysed={}", name.display())));
        if self.options.report.is_some() {
            analyze.arg(format!("--title={}", self.program_name().display()));
            analyze.args(["--report", "html", "-o"]).arg(self.temporary(REPORT)).arg("--save-classification");
        } else {
            analyze.args(["--report", "json", "-o"]);
        }
        tools::run(analyze.arg(self.temporary(CLASSIFICATION)))
    }

    fn generate_code(&self, survey: &Survey) -> Result<PathBuf> {
        // An optimised library deserves good code even in a debug program, whose functions opt out one by one.
        let debug_build = survey.bitcode().all(|part| part.content == Content::Bitcode { unoptimised: true });
        let level = if debug_build { 0 } else { self.line.level.unwrap_or(2).clamp(2, 3) };
        let model = if self.line.position_independent { "pic" } else { "static" };
        let object = self.temporary("hardened.o");

        let mut llc = tools::llvm("llc");
        llc.args([format!("-O{level}"), format!("-relocation-model={model}")]);
        // As lld's own code generator does, for --gc-sections and --icf.
        llc.args(["-filetype=obj", "-function-sections", "-data-sections", "-addrsig"]);
        tools::run(llc.args(&self.line.codegen_flags).arg(self.temporary(TAGGED)).arg("-o").arg(&object))?;
        Ok(object)
    }

    fn program_name(&self) -> &Path {
        self.line.output.file_name().map_or(&self.line.output, Path::new)
    }
}
