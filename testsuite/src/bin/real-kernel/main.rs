//! Runs the run-time cases on a real kernel, with what only a kernel can show: system calls, limits and memory.

mod guest;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use colorstack_testsuite::cases::{self, Case, Kind};
use colorstack_testsuite::{Finished, Scratch, Tally, fixture};
use guest::Guest;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::process::ExitCode;

/// How much more resident memory 200 idle threads may take when hardened.
const THREADS_LIMIT_KB: i64 = 64 * 1000 * 1000 / 1024;

const IDLE_THREADS: &str = "kernel/idle_threads.c";
const VALID_PROGRAMS: [&str; 6] = [
    "kernel/checks_refused.c",
    "kernel/locked_memory.c",
    "kernel/memory_limits.c",
    "kernel/own_sandbox.c",
    "kernel/refused_calls.c",
    "kernel/strict_overcommit.c",
];

/// Runs the run-time cases, in both modes, on Debian's arm64 kernel under qemu-system-aarch64.
#[derive(Parser)]
struct Arguments {
    /// Only the cases whose names contain one of these
    filters: Vec<String>,
    /// Link statically
    #[arg(long = "static")]
    statically: bool,
}

/// One program in the guest.
struct Build<'a> {
    case: &'a Case,
    level: &'a str,
    /// The `--protect` mode, or "plain".
    mode: &'static str,
}

fn main() -> Result<ExitCode> {
    let arguments = Arguments::parse();
    let mut cases = cases::all()?;
    cases.push(Case::open(Kind::Stops, &fixture("kernel/system_call.c"))?);
    for name in VALID_PROGRAMS.into_iter().chain([IDLE_THREADS]) {
        cases.push(Case::open(Kind::Runs, &fixture(name))?);
    }
    let chosen = |name: &str| arguments.filters.is_empty() || arguments.filters.iter().any(|part| name.contains(part));
    cases.retain(|case| case.kind != Kind::Classify && chosen(&case.name));

    let (guest, tally) = (Guest::new()?, Tally::default());
    let jobs: Vec<_> =
        cases.iter().flat_map(|case| case.levels().into_iter().map(move |level| (case, level))).collect();
    eprintln!("building {} cases", cases.len());
    let build_or_report = |&(case, level)| {
        build(&guest, case, level, arguments.statically).unwrap_or_else(|error| {
            tally.record(&format!("{} {level}", case.name), Err(error));
            Vec::new()
        })
    };
    let builds: Vec<_> = jobs.par_iter().flat_map(build_or_report).collect();

    let results = guest.boot()?;
    for build in &builds {
        tally.record(&build.name(), build.judge(&results));
    }
    Ok(tally.conclude())
}

fn build<'a>(guest: &Guest, case: &'a Case, level: &'a str, statically: bool) -> Result<Vec<Build<'a>>> {
    let scratch = Scratch::new()?;
    let plain = case.compile(&scratch, level)?;
    let hardened = case.harden(&scratch, &plain)?.into_iter().map(|tagged| (tagged.protect.name(), tagged.module));
    // The other cases' plain builds are checked under qemu-user.
    let control = case.name.starts_with("kernel/").then_some(("plain", plain));
    let add = |(mode, module): (_, std::path::PathBuf)| {
        let build = Build { case, level, mode };
        let flags: &[&str] = if statically { &["-static"] } else { &[] };
        guest.add(&build.name(), &case.executable_with(&scratch, &module, level, flags)?)?;
        Ok(build)
    };
    hardened.chain(control).map(add).collect()
}

impl Build<'_> {
    fn name(&self) -> String {
        format!("{}{}-{}", self.case.name.replace('/', "-"), self.level, self.mode)
    }

    fn judge(&self, results: &BTreeMap<String, Finished>) -> Result<()> {
        let result = |build: &Build| results.get(&build.name()).context("the guest did not run it");
        if self.case.name == IDLE_THREADS {
            let resident =
                |build: &Build| -> Result<i64> { Ok(result(build)?.clone().success()?.text().trim().parse()?) };
            let (this, plain) = (resident(self)?, resident(&Build { mode: "plain", ..*self })?);
            println!("{}: {this} kB resident, {} kB more than plain", self.name(), this - plain);
            ensure!(this - plain <= THREADS_LIMIT_KB, "the limit is {THREADS_LIMIT_KB} kB more");
            Ok(())
        } else if self.mode == "plain" && self.case.kind == Kind::Stops {
            cases::expect_breach(result(self)?.clone())
        } else {
            cases::expect_ok(result(self)?.clone())
        }
    }
}
