//! Builds and runs the cases under `runs` and `stops`.

use super::{Case, Kind, borrowed};
use crate::{Finished, Protect, Run, Scratch, command, qemu, qemu_with};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub(super) const TIME_LIMIT: Duration = Duration::from_secs(120);

/// A case's module, hardened in one mode.
pub struct Hardened {
    pub protect: Protect,
    pub module: PathBuf,
}

impl Case {
    /// Hardens the case's module in both modes.
    pub fn harden(&self, scratch: &Scratch, module: &Path) -> Result<Vec<Hardened>> {
        let classification = scratch.analyze(module, &borrowed(&self.flags("analyzer")))?;
        let flags = self.flags("instrumenter");
        let instrument = |protect| scratch.instrument(module, &classification, protect, &borrowed(&flags));
        Protect::BOTH.into_iter().map(|protect| Ok(Hardened { protect, module: instrument(protect)? })).collect()
    }

    /// Generates code for one of the case's modules, and links it with the libraries that the case needs.
    pub fn executable(&self, scratch: &Scratch, module: &Path, level: &str) -> Result<PathBuf> {
        self.executable_with(scratch, module, level, &[])
    }

    /// The same, with more flags for the link.
    pub fn executable_with(&self, scratch: &Scratch, module: &Path, level: &str, more: &[&str]) -> Result<PathBuf> {
        let mut flags = self.flags("ldflags");
        flags.extend(more.iter().map(|&flag| flag.into()));
        if self.name.ends_with(".cpp") {
            flags.push("-lstdc++".into());
        }
        scratch.executable(module, if level == "ssa" { "-O2" } else { level }, &borrowed(&flags))
    }

    /// Runs one of the case's programs in its folder. Only a case whose name starts with `sve` gets a CPU with SVE.
    pub fn run(&self, program: &Path) -> Result<Finished> {
        let mut emulator =
            if self.name.contains("/sve") { qemu_with(&["-cpu", "max"], program) } else { qemu(program) };
        emulator.current_dir(program.parent().unwrap_or(program)).finish_within(TIME_LIMIT, &[])
    }

    pub(super) fn check_runs(&self, scratch: &Scratch, level: &str) -> Result<()> {
        let module = self.compile(scratch, level)?;
        for hardened in self.harden(scratch, &module)? {
            self.check_hardened(scratch, &hardened.module, level)
                .with_context(|| format!("with --protect {}", hardened.protect.name()))?;
        }
        let breaches: Vec<_> = self.directive("breaches").collect();
        if self.kind == Kind::Stops && (breaches.is_empty() || breaches.contains(&level)) {
            expect_breach(self.run(&self.executable(scratch, &module, level)?)?)?;
        }
        Ok(())
    }

    fn check_hardened(&self, scratch: &Scratch, module: &Path, level: &str) -> Result<()> {
        expect_ok(self.run(&self.executable(scratch, module, level)?)?)?;
        command("colorstack-verify").arg(module).succeed()?;
        Ok(())
    }
}

/// What every hardened case must do.
pub fn expect_ok(hardened: Finished) -> Result<()> {
    let output = hardened.success()?.text();
    ensure!(output == "ok\n", "printed {output:?}");
    Ok(())
}

/// What a case under `stops` must do unhardened, to show that its memory error is real.
pub fn expect_breach(plain: Finished) -> Result<()> {
    let output = plain.text();
    ensure!(
        !plain.status.success() && (output.contains("breach") || output.contains("not stopped")),
        "unhardened, the case must print \"breach\" or \"not stopped\" and fail; it printed {output:?} and ended with {}",
        plain.status
    );
    Ok(())
}
