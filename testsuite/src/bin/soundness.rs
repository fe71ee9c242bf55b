//! The long campaigns that hold the analysis's verdicts against running programs.

use anyhow::Result;
use clap::{Parser, Subcommand};
use colorstack_testsuite::generated::{self, Batch, Level, Results};
use colorstack_testsuite::oracle::{Oracle, Tally};
use colorstack_testsuite::{Protect, corpus, csmith};
use rayon::prelude::*;
use std::ops::Range;
use std::process::ExitCode;

/// Programs in one module. They share the cost of starting the tools.
const BATCH: u32 = 50;

/// Holds verdicts against running programs. Status 1 means that a fault was found.
#[derive(Parser)]
struct Options {
    #[command(subcommand)]
    campaign: Campaign,
    /// Jobs to run at once [default: one for each processor]
    #[arg(long, short, global = true, default_value_t = 0, hide_default_value = true)]
    jobs: usize,
}

#[derive(Subcommand)]
enum Campaign {
    /// Runs the benchmark programs under the oracle
    Corpus {
        /// [default: all six]
        programs: Vec<String>,
        #[arg(long, default_value = "-O2", allow_hyphen_values = true)]
        level: String,
    },
    /// Runs generated programs with bad accesses under the oracle, and a share of them hardened
    Generated {
        #[arg(long, default_value_t = 0)]
        first: u32,
        #[arg(long, default_value_t = 5000)]
        count: u32,
        /// [default: all three]
        #[arg(long, value_enum)]
        level: Vec<Level>,
        /// Hardens one module in this many; 0 for none
        #[arg(long, default_value_t = 4)]
        harden_every: usize,
    },
    /// Prints the generated program of a seed
    Show { seed: u32 },
    /// Compares Csmith programs, plain and hardened, and runs them under the oracle
    Csmith {
        #[arg(long, default_value_t = 0)]
        first: u32,
        #[arg(long, default_value_t = 600)]
        count: u32,
    },
}

fn main() -> ExitCode {
    match run(Options::parse()) {
        Ok(0) => ExitCode::SUCCESS,
        Ok(faults) => {
            println!("{faults} faults");
            ExitCode::from(1)
        }
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

/// Gives the number of faults.
fn run(options: Options) -> Result<usize> {
    rayon::ThreadPoolBuilder::new().num_threads(options.jobs).build_global()?;
    match options.campaign {
        Campaign::Corpus { programs, level } => benchmarks(&programs, &level),
        Campaign::Generated { first, count, level, harden_every } => generate(
            first..first.saturating_add(count),
            if level.is_empty() { &Level::ALL } else { &level },
            harden_every,
        ),
        Campaign::Show { seed } => {
            print!("{}", Batch::new(seed..seed.saturating_add(1))?.source);
            Ok(0)
        }
        Campaign::Csmith { first, count } => compare(first..first.saturating_add(count)),
    }
}

fn benchmarks(names: &[String], level: &str) -> Result<usize> {
    let mut programs = names.iter().map(|name| corpus::program(name)).collect::<Result<Vec<_>>>()?;
    if programs.is_empty() {
        programs.extend(&corpus::PROGRAMS);
    }
    let oracle = Oracle::new()?;
    let check = |program: &corpus::Program| {
        let findings = oracle.check_benchmark(program, level)?;
        let faults: String = findings.faults.iter().map(|fault| format!("\nFAULT {fault}")).collect();
        println!("{}\n{}{faults}", program.name, findings.tally);
        Ok(findings.faults.len())
    };
    programs.into_par_iter().map(check).sum()
}

fn generate(seeds: Range<u32>, levels: &[Level], harden_every: usize) -> Result<usize> {
    let oracle = Oracle::new()?;
    let batches = seeds.clone().step_by(BATCH as usize).map(|first| first..seeds.end.min(first.saturating_add(BATCH)));
    let jobs: Vec<_> = batches.flat_map(|seeds| levels.iter().map(move |&level| (seeds.clone(), level))).collect();
    let check = |(number, (seeds, level)): (usize, (Range<u32>, Level))| {
        let harden = (number.checked_rem(harden_every) == Some(0)).then(|| Protect::BOTH[number / harden_every % 2]);
        let results = Batch::new(seeds.clone()).and_then(|batch| generated::check(&oracle, &batch, level, harden));
        let results = results.unwrap_or_else(|error| Results {
            faults: vec![format!("seeds {seeds:?} at {level:?}: {error:#}")],
            ..Results::default()
        });
        results.faults.iter().for_each(|fault| println!("FAULT {fault}"));
        results
    };
    let mut total = Results::default();
    for results in jobs.into_par_iter().enumerate().map(check).collect::<Vec<_>>() {
        total += results;
    }
    println!("{total}");
    Ok(total.faults.len())
}

fn compare(seeds: Range<u32>) -> Result<usize> {
    let oracle = Oracle::new()?;
    let check = |seed| csmith::check(&oracle, seed).inspect_err(|error| println!("FAULT seed {seed}: {error:#}"));
    let (mut same, mut endless, mut faults, mut allocations) = (0, 0, 0, Tally::default());
    for verdict in seeds.into_par_iter().map(check).collect::<Vec<_>>() {
        match verdict {
            Ok(csmith::Verdict::Same(tally)) => {
                same += 1;
                allocations += tally;
            }
            Ok(csmith::Verdict::Endless) => endless += 1,
            Err(_) => faults += 1,
        }
    }
    println!("{same} printed the same, {endless} did not end unhardened\n{allocations}");
    Ok(faults)
}
