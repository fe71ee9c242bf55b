//! Seeded programs that misuse their stack, or narrowly do not, and the campaign that holds verdicts against them.
//!
//! Nothing here knows which programs are wrong: the [oracle](crate::oracle) finds that out by running them.

mod batch;
mod grammar;

pub use batch::Batch;

use crate::oracle::{Oracle, Outcome, Tally, Trial};
use crate::{Protect, Run, Scratch, command, llvm, qemu_within};
use anyhow::Result;
use std::collections::HashSet;
use std::fmt;
use std::ops::AddAssign;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};

/// How far a module is optimised before it is analysed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Level {
    O0,
    /// Lifetime markers and `mem2reg`, and nothing else.
    Ssa,
    O2,
}

#[derive(Debug, Default)]
pub struct Results {
    /// Each program counts once for each level.
    pub programs: usize,
    pub trials: usize,
    pub allocations: Tally,
    /// Well-behaved trials that were repeated in the hardened program.
    pub repeated: usize,
    /// Trials that ended in a guard, and were repeated in the hardened program.
    pub stopped: usize,
    pub faults: Vec<String>,
}

/// Each costs a process.
const STOPS_PER_BATCH: usize = 4;
const SECONDS_PER_RUN: u32 = 5;
const SIGSEGV: i32 = 11;

impl Level {
    pub const ALL: [Self; 3] = [Self::O0, Self::Ssa, Self::O2];

    pub fn compile(self, scratch: &Scratch, source: &Path, flags: &[&str]) -> Result<PathBuf> {
        let level: &[&str] = match self {
            Self::O0 => &["-O0"],
            Self::Ssa => &["-O1", "-Xclang", "-disable-llvm-passes"],
            Self::O2 => &["-O2"],
        };
        let module = scratch.compile(source, &[level, flags].concat())?;
        if self == Self::Ssa {
            llvm("opt").arg("-passes=mem2reg").arg(&module).arg("-o").arg(&module).succeed()?;
        }
        Ok(module)
    }
}

/// Runs a batch under the oracle and, given a mode, hardened too.
pub fn check(oracle: &Oracle, batch: &Batch, level: Level, harden: Option<Protect>) -> Result<Results> {
    let scratch = Scratch::new()?;
    let module =
        level.compile(&scratch, &scratch.write("batch.c", &batch.source)?, &["-g0", "-fno-strict-aliasing"])?;
    let classes = scratch.analyze(&module, &[])?;
    let verdicts = colorstack_reports::Classification::read(&classes)?;
    let (outcomes, findings) = oracle.build(&module)?.try_out(&verdicts, &batch.trials)?;
    let mut results =
        Results { programs: batch.programs, trials: outcomes.len(), allocations: findings.tally, ..Results::default() };
    results.faults.extend(findings.faults.iter().map(|fault| describe(&batch.trials[fault.trial], level, fault)));
    if let Some(protect) = harden {
        let tagged = scratch.instrument(&module, &classes, protect, &[])?;
        let codegen = if level == Level::O0 { "-O0" } else { "-O2" };
        command("colorstack-verify").arg(&tagged).succeed()?;
        let program = scratch.executable(&tagged, codegen, &[])?;
        let plain = || scratch.executable(&module, codegen, &[]);
        let trials: Vec<_> = batch.trials.iter().zip(&outcomes).filter(|(trial, _)| batch.is_defined(trial)).collect();
        let mut report = |trial: &Trial, what: String| {
            results.faults.push(describe(trial, level, format!("hardened for {}: {what}", protect.name())));
        };
        let repeated = repeat(&program, &plain, &trials, &mut report)?;
        let stopped = stop(&program, &trials, &mut report)?;
        (results.repeated, results.stopped) = (repeated, stopped);
    }
    Ok(results)
}

/// What was well behaved under the oracle must print the same when hardened, unless it does not even when plain:
/// the oracle does not know every kind of undefined behaviour, such as an endless loop without effects.
fn repeat(
    program: &Path,
    plain: &impl Fn() -> Result<PathBuf>,
    trials: &[(&Trial, &Outcome)],
    report: &mut impl FnMut(&Trial, String),
) -> Result<usize> {
    let mut pending: Vec<_> = (trials.iter())
        .filter_map(
            |&(trial, outcome)| if let Outcome::Returned(text) = outcome { Some((trial, text.trim())) } else { None },
        )
        .collect();
    let count = pending.len();
    while !pending.is_empty() {
        let finished =
            qemu_within(program, SECONDS_PER_RUN).args(pending.iter().flat_map(|(trial, _)| words(trial))).finish()?;
        let output = finished.text();
        let mut lines = output.lines();
        let Some((at, got)) =
            pending.iter().map(|_| lines.next()).enumerate().find(|&(at, got)| got != Some(pending[at].1))
        else {
            break;
        };
        let (trial, expected) = pending[at];
        if qemu_within(&plain()?, SECONDS_PER_RUN).args(words(trial)).finish()?.text().trim() == expected {
            let ended = || format!("{} {}", finished.status, finished.stderr.trim());
            report(trial, got.map_or_else(ended, |got| format!("{got}, not {expected}")));
        }
        pending = pending.split_off(at);
        pending.retain(|(other, _)| other.arguments[0] != trial.arguments[0]);
    }
    Ok(count)
}

/// What ran into a guard under the oracle must die when hardened.
fn stop(program: &Path, trials: &[(&Trial, &Outcome)], report: &mut impl FnMut(&Trial, String)) -> Result<usize> {
    let mut programs = HashSet::new();
    for (trial, _) in trials.iter().filter(|(_, outcome)| **outcome == Outcome::InGuard) {
        if programs.len() < STOPS_PER_BATCH && programs.insert(trial.arguments[0]) {
            let status = qemu_within(program, SECONDS_PER_RUN).args(words(trial)).finish()?.status;
            if status.signal() != Some(SIGSEGV) {
                report(trial, format!("it ran into a guard, and ended with {status}"));
            }
        }
    }
    Ok(programs.len())
}

fn words(trial: &Trial) -> [String; 4] {
    trial.arguments.map(|number| number.to_string())
}

fn describe(trial: &Trial, level: Level, what: impl fmt::Display) -> String {
    let [seed, a, b, c] = trial.arguments;
    format!("seed {seed} at {level:?} with {a} {b} {c}{}: {what}", if trial.tampering { ", tampered with" } else { "" })
}

impl AddAssign for Results {
    fn add_assign(&mut self, other: Self) {
        self.programs += other.programs;
        self.trials += other.trials;
        self.allocations += other.allocations;
        self.repeated += other.repeated;
        self.stopped += other.stopped;
        self.faults.extend(other.faults);
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{} builds of programs, {} trials\n{}", self.programs, self.trials, self.allocations)?;
        write!(f, "hardened: {} well-behaved trials repeated, {} stopped by a guard", self.repeated, self.stopped)
    }
}
