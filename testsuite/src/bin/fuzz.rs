//! Fuzzes the readers for longer than the test suite does.

use anyhow::Result;
use clap::Parser;
use clap::builder::PossibleValuesParser;
use colorstack_testsuite::fuzz::{Samples, TARGETS};
use std::process::ExitCode;

/// Gives each reader spoilt inputs, and demands an answer or a clear refusal.
#[derive(Parser)]
struct Arguments {
    /// The readers to fuzz; all by default
    #[arg(value_parser = PossibleValuesParser::new(TARGETS.map(|target| target.name)))]
    targets: Vec<String>,
    /// How many times the test suite's number of inputs to try
    #[arg(long, default_value_t = 50)]
    scale: u64,
    /// The first seed
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

fn main() -> Result<ExitCode> {
    let Arguments { targets, scale, seed } = Arguments::parse();
    let (samples, mut status) = (Samples::new()?, ExitCode::SUCCESS);
    for target in TARGETS.iter().filter(|target| targets.is_empty() || targets.iter().any(|name| name == target.name)) {
        let inputs = target.quick * scale;
        let failures = target.run(&samples, seed..seed + inputs);
        for failure in &failures {
            println!("FAIL {failure}");
            status = ExitCode::FAILURE;
        }
        println!("{}: {inputs} inputs, {} failed", target.name, failures.len());
    }
    Ok(status)
}
