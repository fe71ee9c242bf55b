//! `colorstack-ld`: lld, with the program hardened between its link-time optimiser and the code generator.
//!
//! lld runs twice on the same command line. The first run resolves symbols and writes all the bitcode that the
//! program needs as one optimised module. The second links that module's hardened object, with every bitcode input
//! remapped to nothing. So search paths, scripts, groups and version scripts all mean what they mean to lld.

mod harden;
mod inputs;
mod line;
mod survey;

use super::arguments::{prefixed, response_file};
use super::options::{CommandLine, Options};
use super::{conclude, tools};
use anyhow::Result;
use colorstack_format::output;
use inputs::{Content, Part};
use line::LinkLine;
use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use survey::Survey;

const NAME: &str = "colorstack-ld";

pub fn main() -> ExitCode {
    conclude(NAME, link())
}

struct Link<'a> {
    line: LinkLine,
    options: Options,
    /// Holds every intermediate file.
    folder: &'a Path,
}

fn link() -> Result<()> {
    let CommandLine { options, theirs, .. } = CommandLine::read()?;
    tools::check_release(&options)?;
    let folder = tools::temporary_folder()?;
    Link { line: LinkLine::read(theirs), options, folder: folder.path() }.run()
}

impl Link<'_> {
    fn run(&self) -> Result<()> {
        let survey = self.survey()?;
        if survey.bitcode().next().is_none() {
            tools::run(&mut self.lld(self.line.words.clone())?)?;
            if !survey.inputs.is_empty() && !self.line.relocatable {
                self.warn(&format!("{} is not hardened: no input is bitcode", self.line.output.display()));
            }
            return Ok(());
        }
        if self.line.relocatable && survey.inputs.loaded().all(Part::is_bitcode) {
            // Still bitcode, so that the final link sees the whole program.
            return Ok(output::write(&self.line.output, &std::fs::read(&survey.module)?)?);
        }

        self.link_hardened(&survey, &self.harden(&survey)?)?;
        self.keep(&survey)?;
        self.warn_of_unhardened(&survey);
        Ok(())
    }

    fn link_hardened(&self, survey: &Survey, object: &Path) -> Result<()> {
        let mut words = self.line.with_object(object);
        words.extend(survey.inputs.remap(&self.temporary("native"), None)?);
        // A member's constructors run even if the optimiser has since removed the reference that extracted it.
        words.extend(survey.extracting_symbols.iter().map(|symbol| prefixed("--undefined=", symbol)));
        // The first run has checked the version script; the symbols that it made local are gone now.
        words.push("--undefined-version".into());

        let mut lld = self.lld(words)?;
        let linked = tools::capture(&mut lld)?;
        if survey.diagnostics != linked.stderr {
            print_diagnostics(&survey.diagnostics);
        }
        print_diagnostics(&linked.stderr);
        output::write(Path::new("-"), &linked.stdout)?;
        tools::check(&lld, linked.status)
    }

    fn warn_of_unhardened(&self, survey: &Survey) {
        const SHOWN: usize = 3;
        let own = survey.inputs.own_native(self.line.sysroot.as_deref());
        let compiled = own.filter(|part| part.content == Content::Compiled);
        let names: Vec<_> = compiled.map(|part| part.name.to_string_lossy()).collect();
        if names.is_empty() {
            return;
        }
        let mut list = names[..names.len().min(SHOWN)].join(", ");
        if names.len() > SHOWN {
            list += &format!(" and {} more", names.len() - SHOWN);
        }
        self.warn(&format!("the code in {list} is not hardened"));
    }

    fn warn(&self, problem: &str) {
        if !self.options.allow_unhardened {
            eprintln!("{NAME}: warning: {problem}; compile with colorstack-cc, or pass --colorstack-allow-unhardened");
        }
    }

    fn lld(&self, mut words: Vec<OsString>) -> Result<Command> {
        // Projects are written for GNU ld, which lets a version script name a symbol that is absent.
        words.insert(0, "--undefined-version".into());
        let mut lld = tools::llvm("ld.lld");
        lld.arg(response_file(&words, &self.temporary("arguments"))?);
        Ok(lld)
    }

    fn temporary(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }
}

fn print_diagnostics(text: &[u8]) {
    // With standard error closed there is nobody to tell.
    let _ = std::io::stderr().write_all(text);
}
