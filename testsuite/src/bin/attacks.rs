//! The campaigns that attack hardened programs.

use anyhow::Result;
use clap::builder::RangedU64ValueParser;
use clap::{Parser, Subcommand};
use colorstack_testsuite::attacks::{Campaign, MOST_ROUTES, Parts};
use std::path::PathBuf;
use std::process::ExitCode;

/// Runs small hardened programs with hostile inputs, while canaries watch. Status 1 means that a fault was found.
#[derive(Parser)]
struct Options {
    #[command(subcommand)]
    scenarios: Scenarios,
    /// The folder of the commands to test [default: those of this build]
    #[arg(long, global = true, value_name = "DIR")]
    bin: Option<PathBuf>,
    /// Also runs one module in this many unhardened, to show that the misdeeds are real; 0 for none
    #[arg(long, global = true, default_value_t = 16, value_name = "N")]
    plain_every: usize,
    /// Jobs to run at once [default: one for each processor]
    #[arg(long, short, global = true, default_value_t = 0, hide_default_value = true)]
    jobs: usize,
}

#[derive(Subcommand)]
enum Scenarios {
    /// Every chain of routes, by holder, by misdeed, in C and C++
    Enumerate {
        /// The longest chain
        #[arg(long, default_value_t = MOST_ROUTES, value_parser = RangedU64ValueParser::<usize>::new().range(..=MOST_ROUTES as u64))]
        routes: usize,
        /// Builds each at both levels and in both modes, and not in one of the four ways
        #[arg(long)]
        full: bool,
    },
    /// Random combinations of routes with broken promises, scopes, jumps, threads, signals and outside code
    Sample {
        #[arg(long, default_value_t = 0)]
        seed: u64,
        #[arg(long, default_value_t = 10_000)]
        count: usize,
    },
    /// Scenarios by name, such as c,O2,all,older,copy,callback,far-index
    Only {
        #[arg(required = true)]
        names: Vec<String>,
        /// Keeps each one's source, modules and programs in a folder under this one
        #[arg(long, value_name = "DIR")]
        keep: Option<PathBuf>,
    },
}

fn main() -> ExitCode {
    run(Options::parse()).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}

fn run(options: Options) -> Result<ExitCode> {
    rayon::ThreadPoolBuilder::new().num_threads(options.jobs).build_global()?;
    let parts = Parts::read()?;
    let mut campaign = Campaign { commands: options.bin, plain_every: options.plain_every, keep: None };
    let scenarios = match options.scenarios {
        Scenarios::Enumerate { routes, full } => parts.enumerate(routes, full)?,
        Scenarios::Sample { seed, count } => parts.sample(seed, count)?,
        Scenarios::Only { names, keep } => {
            campaign.keep = keep;
            names.iter().map(|name| parts.scenario(name)).collect::<Result<_>>()?
        }
    };
    let report = campaign.run(&scenarios, |failure| println!("{failure}\n    {}", campaign.rerun(failure)))?;
    println!("{report}");
    Ok(if report.scenarios > 0 && report.failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
