//! `colorstack-ld`: lld, with each object replaced by a hardened one.
//!
//! 1. [`survey`] runs lld on the user's line, to learn what it loads and exports.
//! 2. [`units`] reads the IR of each loaded file, and [`resolve`] says what the linker makes of its symbols.
//! 3. [`merge`] joins the units into one program, which [`harden`] analyses and instruments.
//! 4. [`split`] takes it apart again, and [`generate`] compiles each piece as [`jobs`] says.
//! 5. [`finish`] runs lld on the same line again, with [`stand_ins`] for the inputs.
//!
//! So search paths, scripts, groups and version scripts all mean what they mean to lld.

mod assembly;
mod cache;
mod elf;
mod finish;
mod fit;
mod generate;
mod harden;
mod inputs;
mod jobs;
mod limits;
mod line;
mod merge;
mod progress;
mod resolve;
mod scripts;
mod split;
mod stand_ins;
mod survey;
mod units;

use super::arguments::response_file;
use super::options::{CommandLine, Options};
use super::{conclude, tools};
use anyhow::Result;
use colorstack_format::output;
use colorstack_llvm::Context;
use colorstack_llvm::ir::Module;
use colorstack_llvm::load::parts::parse;
use colorstack_llvm::load::with_deep_stack;
use finish::Objects;
use inputs::{Content, Part};
use line::LinkLine;
use progress::Progress;
use resolve::Resolution;
use std::ffi::OsString;
use std::io::Write;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use survey::Survey;
use units::Unit;

const NAME: &str = "colorstack-ld";

pub fn main() -> ExitCode {
    conclude(NAME, link())
}

struct Link<'a> {
    line: LinkLine,
    options: Options,
    /// Holds every intermediate file.
    folder: &'a Path,
    progress: Progress,
}

fn link() -> Result<()> {
    let CommandLine { options, theirs, .. } = CommandLine::read()?;
    tools::check_release(&options)?;
    let folder = tools::temporary_folder()?;
    let link = Link { line: LinkLine::read(theirs), options, folder: folder.path(), progress: Progress::new() };
    with_deep_stack(|| link.run())
}

impl Link<'_> {
    fn run(&self) -> Result<()> {
        let mut survey = self.survey()?;
        let stays_bitcode = self.line.relocatable && survey.loaded().all(Part::is_bitcode);
        if let Some(module) = survey.optimised.as_ref().filter(|_| stays_bitcode) {
            // So the final link sees the whole program.
            return Ok(output::write(&self.line.output, &std::fs::read(module)?)?);
        }
        // The process ends soon, and freeing a large module takes a while.
        let context = ManuallyDrop::new(Context::create());
        let units = if self.can_wait(&survey) { Vec::new() } else { units::read(&context, &mut survey)? };
        if units.is_empty() {
            tools::run(&mut self.lld(self.line.words.clone())?)?;
            if !survey.inputs.files.is_empty() && !self.line.relocatable {
                self.warn(&format!(
                    "{} is not hardened: no input is bitcode, or an object as colorstack-cc left it",
                    self.line.output.display()
                ));
            }
            return Ok(());
        }
        self.refuse_what_cannot_work(&survey)?;
        self.finish(&survey, self.hardened_objects(&context, units, &survey)?)?;
        self.keep()?;
        self.warn_of_unhardened(&survey);
        Ok(())
    }

    /// Whether this is a partial link whose records tell the final link all about it.
    fn can_wait(&self, survey: &Survey) -> bool {
        let binds_symbols =
            !self.line.wrapped.is_empty() || !self.line.expressions.is_empty() || !survey.scripts.is_empty();
        self.line.relocatable && !binds_symbols && survey.loaded().all(|part| part.content == Content::Recorded)
    }

    fn hardened_objects<'ctx>(
        &self,
        context: &'ctx Context,
        units: Vec<Unit<'ctx>>,
        survey: &Survey,
    ) -> Result<Objects> {
        let resolution = Resolution::new(&self.line, survey, &units);
        let (program, shells) = merge::merge(context, units, &resolution)?;
        let tagged = self.harden(Module::new(&ManuallyDrop::new(program)).plain_bitcode(), survey)?;

        let (context, size) = (ManuallyDrop::new(Context::create()), tagged.len());
        let tagged = ManuallyDrop::new(parse(&context, &self.line.output, tagged, size)?);
        let pieces = split::split(Module::new(&tagged), &shells, &resolution)?;
        let units = shells.iter().zip(pieces.units).enumerate();
        let jobs: Vec<_> =
            units.map(|(number, (shell, module))| self.unit_job(number, shell, module, survey)).collect();
        let generated = self.generate(&jobs)?;
        let runtime = self.generate(&[self.runtime_job(pieces.runtime, generated.iter().map(|it| &*it.object))])?;

        let mut objects = Objects::default();
        for ((shell, job), code) in shells.iter().zip(jobs).zip(generated) {
            objects.debug_files.extend(job.debug_file.map(|path| (path, code.debug_information)));
            match shell.origin.part {
                Some(part) => objects.replacing.entry(part).or_default().push(code.object),
                None => objects.added.push(("colorstack-lto.o", code.object)),
            }
        }
        objects.added.extend(runtime.into_iter().map(|code| ("colorstack-runtime.o", code.object)));
        Ok(objects)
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
