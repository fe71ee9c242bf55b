//! What GitHub's code scanning accepts, and what gives way when a report has more. It refuses a whole file otherwise.
//!
//! The limits on runs, rules, tags and a result's locations are far above anything that a report has.

use crate::Class;
use crate::baseline::{ChangeKind, Review};
use crate::names::{counted, grouped};
use crate::report::{Entry, Report};
use flate2::Compression;
use flate2::read::GzEncoder;
use std::cmp::Reverse;
use std::collections::HashSet;
use std::io;

const MOST_RESULTS: usize = 25_000;
/// It takes ten times as many, but shows these, and may drop a chain's ends.
pub const MOST_STEPS: usize = 1_000;
const MOST_COMPRESSED_BYTES: u64 = 10_000_000;
/// Fewer code flows than this are not worth another attempt.
const FEWEST_FLOWS: usize = 100;

/// How many of the ranked results are written, and how many of those with their code flows.
#[derive(Clone, Copy)]
pub struct Budget {
    pub results: usize,
    pub flows: usize,
}

/// The positions in [`Report::entries`] that are results, the most important first.
pub fn ranked(report: &Report, review: Option<&Review>) -> Vec<usize> {
    let changes = review.into_iter().flat_map(|review| &review.changes);
    let regressions = changes.filter(|change| matches!(change.kind, ChangeKind::LessSafe | ChangeKind::NewUnsafe));
    let regressions: HashSet<_> = regressions.filter_map(|change| change.entry).collect();
    let mut declarations = HashSet::new();
    let mut results = Vec::new();
    for (index, entry) in report.entries.iter().enumerate().filter(|(_, entry)| is_result(entry)) {
        let (allocation, position) = (entry.allocation, report.position(entry));
        // Inlining and templates copy a variable, and one alert for its line says all.
        let is_copy = !declarations.insert((position, &allocation.variable, allocation.class));
        let lacks = (position.is_none(), is_copy && position.is_some(), allocation.variable.is_none());
        let size = Reverse(allocation.size.unwrap_or(u64::MAX));
        results.push((!regressions.contains(&index), allocation.class != Class::Unsafe, lacks, size, index));
    }
    results.sort_unstable();
    results.into_iter().map(|(.., index)| index).collect()
}

fn is_result(entry: &Entry) -> bool {
    let allocation = entry.allocation;
    !allocation.reasons.is_empty() && (allocation.class == Class::Unsafe || allocation.users_word().is_some())
}

impl Budget {
    pub fn largest(results: usize) -> Self {
        let results = results.min(MOST_RESULTS);
        Self { results, flows: results }
    }

    /// The budget to try next, if this one made a file that is too large. Code flows go before results do.
    pub fn smaller_for(self, file: &str) -> Option<Self> {
        if file.len() as u64 <= MOST_COMPRESSED_BYTES || self.results == 0 {
            return None;
        }
        let mut compressed = GzEncoder::new(file.as_bytes(), Compression::default());
        let size = io::copy(&mut compressed, &mut io::sink()).ok().filter(|&size| size > MOST_COMPRESSED_BYTES)?;
        let scaled = |count: usize| (count as u64 * MOST_COMPRESSED_BYTES / size) as usize;
        Some(match self.flows {
            0 => Self { results: scaled(self.results) * 9 / 10, flows: 0 },
            flows if flows < FEWEST_FLOWS => Self { flows: 0, ..self },
            flows => Self { flows: scaled(flows) / 2, ..self },
        })
    }

    /// A sentence for each thing that is left out.
    pub fn omissions(self, report: &Report, ranked: &[usize]) -> Vec<String> {
        let allocations =
            |indices: &[usize]| indices.iter().map(|&it| report.entries[it].allocation).collect::<Vec<_>>();
        let left_out = allocations(&ranked[self.results..]);
        let warnings = left_out.iter().filter(|it| it.class == Class::Unsafe).count();
        let long =
            allocations(&ranked[..self.flows]).iter().filter(|it| it.reasons[0].steps.len() > MOST_STEPS).count();
        let count = |number: usize, noun| counted(number as u64, noun);
        let size = format!("{} MB after compression", MOST_COMPRESSED_BYTES / 1_000_000);
        let mut sentences = Vec::new();
        if !left_out.is_empty() {
            sentences.push(format!(
                "Left out {} of {} ({}, {}), the least important, since code scanning takes {}.",
                grouped(left_out.len() as u64),
                count(ranked.len(), "result"),
                count(warnings, "warning"),
                count(left_out.len() - warnings, "note"),
                if self.results == MOST_RESULTS { grouped(MOST_RESULTS as u64) } else { size.clone() },
            ));
        }
        if self.flows < self.results {
            let results = count(self.results - self.flows, "result");
            sentences.push(format!("Left out the code flows of {results}, since code scanning takes {size}."));
        }
        if long > 0 {
            let (flows, steps) = (count(long, "code flow"), count(MOST_STEPS, "step"));
            sentences.push(format!("Left out the middle of {flows}, since code scanning shows {steps}."));
        }
        sentences.into_iter().map(|sentence| format!("{sentence} The HTML and JSON reports have everything.")).collect()
    }
}
