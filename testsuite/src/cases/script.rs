//! The shell scripts for what takes several files or links. Each builds with `$CC` and `$CXX` in an empty folder, runs
//! with `$RUN`, and prints "ok". Those under `links` concern only the linker, so one level and mode is enough for them.

use super::execute::TIME_LIMIT;
use super::expect_ok;
use crate::{Protect, Run, Scratch, fixture, llvm_release, search_path};
use anyhow::{Context, Result};
use std::fs;
use std::path::PathBuf;
use std::process::Command;

#[derive(Clone, Debug)]
pub struct Script {
    /// Such as `builds/shared_library.sh`.
    pub name: String,
    pub path: PathBuf,
}

/// Every script, sorted by name.
pub fn scripts() -> Result<Vec<Script>> {
    let mut scripts = Vec::new();
    for folder in ["builds", "links"] {
        for entry in fs::read_dir(fixture("cases").join(folder))? {
            let entry = entry?;
            let name = format!("{folder}/{}", entry.file_name().display());
            if name.ends_with(".sh") {
                scripts.push(Script { name, path: entry.path() });
            }
        }
    }
    scripts.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(scripts)
}

impl Script {
    /// Runs the script at both levels and in both modes. Every link must pass the verifier.
    pub fn check(&self) -> Result<()> {
        if self.name.starts_with("links/") {
            return self.check_with("-O2", Protect::BOTH[0]);
        }
        for level in ["-O0", "-O2"] {
            for protect in Protect::BOTH {
                self.check_with(level, protect)
                    .with_context(|| format!("at {level} with --protect {}", protect.name()))?;
            }
        }
        Ok(())
    }

    fn check_with(&self, level: &str, protect: Protect) -> Result<()> {
        let scratch = Scratch::new()?;
        let mut shell = Command::new("bash");
        shell.arg("-e").arg(&self.path).current_dir(scratch.dir()).env("PATH", search_path());
        shell.env("CC", format!("colorstack-cc {level}")).env("CXX", format!("colorstack-cxx {level}"));
        shell.env("RUN", "colorstack-run");
        let (mode, release) = (protect.name(), llvm_release());
        shell.env(
            "COLORSTACK_FLAGS",
            format!("--colorstack-verify --colorstack-protect={mode} --colorstack-llvm={release}"),
        );
        expect_ok(shell.finish_within(TIME_LIMIT, &[])?)
    }
}
