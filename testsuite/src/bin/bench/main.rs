//! Measures what hardening costs. Every figure is a ratio of two measurements from one run.

mod cost;
mod scaling;
mod shapes;
mod usage;
mod without_mte;

use clap::Parser;
use std::process::ExitCode;

/// Measures what hardening costs.
#[derive(Parser)]
enum Benchmark {
    /// Plain, LLVM's memtag-stack and both --protect modes, side by side
    Cost {
        /// Programs of the corpus; all six if none is named
        programs: Vec<String>,
    },
    /// The default build beside one with --without-mte=run, on a CPU with MTE and on one without
    WithoutMte {
        /// Programs of the corpus; all six if none is named
        programs: Vec<String>,
    },
    /// Time and memory of the analyzer and the instrumenter on inputs of one and ten times a size
    Scaling {
        /// Ways to grow; all if none is named
        #[arg(value_enum)]
        shapes: Vec<shapes::Shape>,
    },
}

fn main() -> ExitCode {
    let result = match Benchmark::parse() {
        Benchmark::Cost { programs } => cost::run(&programs),
        Benchmark::WithoutMte { programs } => without_mte::run(&programs),
        Benchmark::Scaling { shapes } => scaling::run(&shapes),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("bench: {error:#}");
            ExitCode::FAILURE
        }
    }
}
