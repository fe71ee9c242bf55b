//! How time and memory grow with the input.

use crate::shapes::Shape;
use crate::usage::{self, Usage};
use anyhow::Result;
use clap::ValueEnum;
use colorstack_testsuite::{Protect, Scratch};

const FACTOR: usize = 10;

pub fn run(named: &[Shape]) -> Result<()> {
    println!("| ten times the | command | small | large | time | memory |\n|---|---|--:|--:|--:|--:|");
    for &shape in if named.is_empty() { Shape::value_variants() } else { named } {
        let (small, large) = (measure(shape, 1)?, measure(shape, FACTOR)?);
        for ((name, small), large) in ["analyse", "instrument"].into_iter().zip(small).zip(large) {
            let [before, after] =
                [small, large].map(|it| format!("{:.2} s, {:.0} MB", it.processor_seconds, it.megabytes));
            let (time, memory) = (large.processor_seconds / small.processor_seconds, large.megabytes / small.megabytes);
            println!("| {} | {name} | {before} | {after} | {time:.1} | {memory:.1} |", shape.description());
        }
    }
    println!("\nTimes are processor times, over all threads.");
    Ok(())
}

/// The analyzer's usage, then the instrumenter's.
fn measure(shape: Shape, size: usize) -> Result<[Usage; 2]> {
    let scratch = Scratch::new()?;
    let (module, classification) = (shape.module(&scratch, size)?, scratch.path("classes.json"));
    let analysis = usage::analyze(&module, &classification)?;
    Ok([analysis, usage::instrument(&module, &classification, Protect::All, &scratch.path("tagged.bc"))?])
}
