//! The reports of `colorstack-analyze`, made from real analyses.

mod browser;
mod data;
mod page;
mod review;
mod stack_readers;
mod terminal;
mod unseen;

use anyhow::Result;
use colorstack_testsuite::{Run, Scratch, clang, command};
use std::process::Command;

const SOURCE: &str = include_str!("../../fixtures/reports/sample.c");
const MODELS: &str = include_str!("../../fixtures/reports/sample.models");

/// A folder with `sample.c`, its module `sample.bc`, and its models.
struct Sample(Scratch);

impl Sample {
    fn new() -> Result<Self> {
        let sample = Self(Scratch::new()?);
        sample.0.write("sample.models", MODELS)?;
        sample.build(SOURCE, "-g")?;
        Ok(sample)
    }

    fn build(&self, source: &str, debug_flag: &str) -> Result<()> {
        self.0.write("sample.c", source)?;
        let flags = ["-O1", debug_flag, "-c", "-emit-llvm", "sample.c"];
        clang().current_dir(self.0.dir()).args(flags).succeed().map(drop)
    }

    /// The analyzer, run in the folder. `flags` are split at spaces.
    fn analyze(&self, flags: &str) -> Command {
        let mut analyzer = command("colorstack-analyze");
        analyzer.current_dir(self.0.dir()).args(["sample.bc", "--models", "sample.models"]);
        analyzer.args(flags.split_whitespace()).env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
        analyzer
    }

    /// A shell command, in which `"$@"` is the analyzer with its inputs.
    fn shell(&self, script: &str) -> Command {
        let analyzer = self.analyze("");
        let mut shell = Command::new("bash");
        shell.current_dir(self.0.dir()).args(["-c", script, "bash"]);
        shell.arg(analyzer.get_program()).args(analyzer.get_args()).env_remove("NO_COLOR").env("TERM", "xterm");
        shell
    }

    fn read(&self, name: &str) -> Result<String> {
        Ok(std::fs::read_to_string(self.0.path(name))?)
    }
}

/// The number of the sample's first line that holds `text`.
fn line_of(text: &str) -> usize {
    1 + SOURCE.lines().position(|line| line.contains(text)).expect("the sample has the line")
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in:\n{text}");
    }
}
