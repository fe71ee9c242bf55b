//! From the whole program's module to a hardened one, through the commands that a user could run.

use super::stand_ins::write;
use super::survey::Survey;
use super::{Link, print_diagnostics};
use crate::arguments::prefixed;
use crate::tools::{self, sibling};
use anyhow::{Context, Result};
use colorstack_format::output;
use std::fs;
use std::path::Path;
use std::process::Command;

const PROGRAM: &str = "program.bc";
const CLASSIFICATION: &str = "program.json";
const REPORT: &str = "program.html";
const TAGGED: &str = "tagged.bc";

impl Link<'_> {
    /// Takes bitcode, and gives it.
    pub(super) fn harden(&self, program: Vec<u8>, survey: &Survey) -> Result<Vec<u8>> {
        write(&self.temporary(PROGRAM), &program)?;
        drop(program);
        self.analyze(survey)?;

        let mut instrument = Command::new(sibling("colorstack-instrument"));
        instrument.arg(self.temporary(PROGRAM)).arg("--classification").arg(self.temporary(CLASSIFICATION));
        instrument.args(self.options.models.iter().map(|file| prefixed("--models=", file)));
        instrument.args(["--protect", self.options.protect.name()]).args(self.options.analogue.then_some("--analogue"));
        instrument.args(self.options.without_mte.iter().map(|choice| prefixed("--without-mte=", choice)));
        self.run_stage("instrumenting", instrument.arg("-o").arg(self.temporary(TAGGED)))?;
        if self.options.verify {
            let mut verify = Command::new(sibling("colorstack-verify"));
            self.run_stage("verifying", verify.arg(self.temporary(TAGGED)))?;
        }
        Ok(fs::read(self.temporary(TAGGED))?)
    }

    /// Copies out the intermediate files that the options ask for.
    pub(super) fn keep(&self) -> Result<()> {
        let mut wanted = Vec::new();
        if self.options.report.is_some() {
            wanted.extend([(self.temporary(CLASSIFICATION), "json"), (self.temporary(REPORT), "html")]);
        }
        if self.options.keep_bitcode {
            wanted.extend([(self.temporary(PROGRAM), "bc"), (self.temporary(TAGGED), "tagged.bc")]);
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
        analyze.arg(self.temporary(PROGRAM)).arg("--quiet");
        analyze.args(self.options.models.iter().map(|file| prefixed("--models=", file)));
        analyze.args(self.options.depth_limit.map(|limit| format!("--depth-limit={limit}")));
        analyze.args(self.options.reads_stack.iter().map(|name| prefixed("--reads-stack=", name)));
        let unanalysed = survey.inputs.unanalysed();
        analyze.args(unanalysed.iter().map(|name| format!("--unanalysed={}", name.display())));
        if self.options.report.is_some() {
            analyze.arg(format!("--title={}", self.program_name().display()));
            analyze.args(["--report", "html", "-o"]).arg(self.temporary(REPORT)).arg("--save-classification");
        } else {
            analyze.args(["--report", "json", "-o"]);
        }
        self.run_stage("analysing", analyze.arg(self.temporary(CLASSIFICATION)))
    }

    fn run_stage(&self, activity: &str, command: &mut Command) -> Result<()> {
        self.progress.show(activity);
        let run = tools::capture(command);
        self.progress.clear();
        let run = run?;
        print_diagnostics(&run.stderr);
        tools::check(command, run.status)
    }

    fn program_name(&self) -> &Path {
        self.line.output.file_name().map_or(&self.line.output, Path::new)
    }
}
