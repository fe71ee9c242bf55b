//! Attacks on hardened programs.
//!
//! A scenario hands a buffer's address along a chain of routes, and ends in a misdeed. It is built by the real
//! commands and run once well behaved, when it must compute what is expected. Then it runs several times with inputs
//! that an adversary aims at its canaries and frame records, which must not change.

mod batch;
mod parts;
mod report;
mod scenario;
mod source;

pub use parts::Parts;
pub use report::{Control, Failure, Fault, Report};
pub use scenario::{MOST_ROUTES, Scenario};

use anyhow::{Result, ensure};
use batch::{Batch, Harness};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::path::PathBuf;

/// Scenarios in one module. They share the cost of starting the tools and the emulator.
const BATCH: usize = 300;
const _: () = assert!(BATCH <= source::MOST_SCENARIOS);

#[derive(Debug, Default)]
pub struct Campaign {
    /// The folder of the commands to test, if not those of this build.
    pub commands: Option<PathBuf>,
    /// One module in this many also runs unhardened; 0 for none.
    pub plain_every: usize,
    /// Each scenario is built alone, and its files are kept in a folder under this one.
    pub keep: Option<PathBuf>,
}

impl Campaign {
    /// Calls `on_failure` as soon as a module has run.
    pub fn run(&self, scenarios: &[Scenario], on_failure: impl Fn(&Failure) + Sync) -> Result<Report> {
        if let Some(folder) = &self.commands {
            for name in ["colorstack-analyze", "colorstack-instrument", "colorstack-verify"] {
                ensure!(folder.join(name).is_file(), "{} has no {name}", folder.display());
            }
        }
        let harness = &Harness::build()?;
        let mut by_build: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for scenario in scenarios {
            by_build.entry(scenario.build).or_default().push(scenario);
        }
        let size = if self.keep.is_some() { 1 } else { BATCH };
        let modules = by_build.iter().flat_map(|(&build, alike)| alike.chunks(size).map(move |chunk| (build, chunk)));
        let batches = modules.enumerate().map(|(number, (build, scenarios))| {
            let also_plain = number.checked_rem(self.plain_every) == Some(0);
            Batch { campaign: self, harness, build, scenarios, also_plain }
        });
        let check = |batch: Batch| {
            let report = batch.check();
            report.failures.iter().for_each(&on_failure);
            report
        };
        Ok(batches.par_bridge().map(check).reduce(Report::default, |mut total, report| {
            total += report;
            total
        }))
    }

    /// The command that runs one failure's scenario again, and keeps its source.
    pub fn rerun(&self, failure: &Failure) -> String {
        let commands = self.commands.as_ref().map(|folder| format!(" --bin {}", folder.display()));
        format!("testsuite/campaign attacks only {}{} --keep kept", failure.scenario, commands.unwrap_or_default())
    }
}
