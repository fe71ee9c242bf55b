//! Takes single protections out of the hardened benchmark programs, and counts how many the verifier misses.

use anyhow::Result;
use clap::Parser;
use colorstack_testsuite::mutants::{MUTATIONS, Subject};
use colorstack_testsuite::{Protect, Scratch, corpus};
use rayon::prelude::*;

/// Drops protections from hardened programs, one at a time, and lists the mutants that colorstack-verify accepts.
///
/// A mutant that is accepted has lost something redundant, or shows a fault of the verifier.
#[derive(Parser)]
struct Arguments {
    #[arg(default_values = ["zlib", "bzip2", "xz", "lua"])]
    programs: Vec<String>,
    /// Mutants of each kind for each program
    #[arg(long, default_value_t = 25)]
    count: usize,
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let (scratch, mut random) = (Scratch::new()?, fastrand::Rng::with_seed(arguments.seed));
    let mut counts = [(0, 0); MUTATIONS.len()];
    for name in &arguments.programs {
        let subject = Subject::new(&scratch.harden(&corpus::program(name)?.bitcode("-O2")?, Protect::All)?)?;
        for (mutation, (caught, tried)) in MUTATIONS.iter().zip(&mut counts) {
            let sites = random.choose_multiple(subject.sites(mutation), arguments.count);
            let verdicts: Vec<_> = sites.par_iter().map(|&site| subject.broken_by(mutation, site)).collect();
            for (site, verdict) in sites.into_iter().zip(verdicts) {
                *tried += 1;
                if verdict?.is_empty() {
                    println!(
                        "{name}: accepted without the {} in line {}: {}",
                        mutation.name,
                        site + 1,
                        subject.line(site)
                    );
                } else {
                    *caught += 1;
                }
            }
        }
    }
    for (mutation, (caught, tried)) in MUTATIONS.iter().zip(counts) {
        println!("{}: {caught} of {tried} caught", mutation.name);
    }
    Ok(())
}
