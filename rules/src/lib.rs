//! The Datalog rules that classify stack allocations for colorstack. `docs/analysis.md` says why each is sound.
//!
//! | module | rules | finds |
//! |---|---|---|
//! | `ranges` | RANGE | the values of each integer and offset |
//! | `trace::flow` | ADDR, DEMAND, MERGE, MEM, COPY, HOLD, TARGET, CALL | where each address goes |
//! | `trace::proof` | FAULT, BOUND, LIFE, PARTNER, PASS, STORE, RELY | whether each use of it is harmless |
//! | `cells` | CELL, TRANSIT | which words of the stack hold pointers, and what may be written to them |
//! | `outside` | OUT | where values pass to and from code that is not followed |
//! | `integrity` | SOURCE, TAINT, SIFT, CLASS | which allocations are unsafe or pointer-unsafe because of others |
//! | `foreign` | VET, FORGE | which numbers may be a pointer into a frame of outside code, and never a forged one |
//! | `trust` | PROT, USE, ARRIVE, CLEAN | which pointers keep their tag, and where values are cleaned |
//!
//! A rule reads `head <-- body`: the head holds wherever every clause of the body does. A `lattice` keeps one row for
//! each key, and joins the values in its last column. `docs/glossary.md` defines the words.

// Ascent expands each `_` in a rule to a name of underscores and digits.
#![allow(clippy::just_underscores_and_digits)]

mod cells;
mod conclude;
mod datalog;
mod foreign;
mod graph;
mod integrity;
mod outside;
mod range;
mod ranges;
mod trace;
mod trust;
mod verdict;

pub use range::Range;
pub use ranges::Ranges;
pub use trust::{Condition, Sink, Trust};
pub use verdict::*;

use colorstack_facts::Program;

const MOST_RETRIES: usize = 2;

pub struct Outcome {
    /// By function, then by slot.
    pub verdicts: Vec<Vec<Verdict>>,
    pub trust: Trust,
    /// By function: the instructions whose results the proofs use.
    pub relied_on: Vec<Vec<u32>>,
    /// Accesses that must run for a guard to be met.
    pub probes: Vec<Site>,
}

/// `depth_limit` is how many calls deep an address is followed.
pub fn classify(program: &Program, ranges: &Ranges, depth_limit: u32) -> Outcome {
    let mut tracer = trace::Tracer::new(program, ranges, depth_limit);
    let calls = graph::Graph::new(program);
    let mut retries = 0..MOST_RETRIES;
    let (graph, cells, integrity) = loop {
        let mut graph = calls.clone();
        let cells = cells::connect(program, &tracer.found, &mut graph);
        let integrity = integrity::solve(program, &tracer.found, &graph, &cells);
        if retries.next().is_none() || !tracer.retry(&integrity) {
            break (graph, cells, integrity);
        }
    };
    let found = tracer.found;
    let trust = trust::solve(program, &found, &graph, &cells, &integrity);

    let protected = || found.iter().filter(|it| !integrity.is_unsafe.contains(it.0)).map(|it| it.1);
    let mut probes: Vec<_> = protected().flat_map(|findings| findings.probes.iter().copied()).collect();
    probes.sort_unstable();
    probes.dedup();
    Outcome {
        verdicts: conclude::verdicts(program, ranges, &found, (&graph, &cells), &integrity, &trust),
        relied_on: ranges
            .instructions_behind(protected().flat_map(|findings| findings.terms.iter().copied()).collect()),
        probes,
        trust,
    }
}
