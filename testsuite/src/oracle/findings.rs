//! What the runtime saw, held against what the analysis claimed.

use super::checking::Numbering;
use anyhow::{Context, Result};
use colorstack_reports::classification::{Allocation, Class, Classification};
use std::collections::HashSet;
use std::fmt;
use std::ops::AddAssign;

/// In the order of `Event` in `runtime/oracle.h`. The runtime notes each once for an allocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Used,
    /// Its address went to code that the oracle does not see into.
    UncheckedUse,
    OutOfBounds,
    Dangling,
    /// An access left a guarded allocation's padding, and a guard would not have stopped it.
    PastGuard,
    /// An access fell outside the range that the verdict gives as its evidence.
    OutsideEvidence,
    /// It was reached by a pointer that had been in unprotected memory, or that a load without trust had yielded.
    ExposedAddress,
    /// A pointer was loaded from it whose bytes were neither one stored pointer nor zero.
    ForeignPointer,
    /// A trusted load read a slot that was neither written nor zeroed.
    UninitialisedPointer,
    /// A trusted load read memory whose pointers may be forged.
    MisplacedTrust,
    /// It was live together with an allocation that may share its space.
    LiveTogether,
}

/// An event that contradicts the classification.
#[derive(Clone, Debug)]
pub struct Fault {
    pub event: Event,
    /// The variable's name, where there is one.
    pub variable: Option<String>,
    /// The function that holds the offending instruction.
    pub function: String,
    /// The trial in which it happened, from 0.
    pub trial: usize,
    description: String,
}

/// Allocations, counted by class: safe, guarded, unsafe.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub all: [usize; 3],
    pub used: [usize; 3],
    pub out_of_bounds: [usize; 3],
    pub dangling: [usize; 3],
    pub unchecked: [usize; 3],
}

#[derive(Debug, Default)]
pub struct Findings {
    pub faults: Vec<Fault>,
    pub tally: Tally,
}

impl Findings {
    pub(super) fn read(text: &str, classification: &Classification, numberings: &[Numbering]) -> Result<Self> {
        use Event::*;
        const EVENTS: [Event; 11] = [
            Used,
            UncheckedUse,
            OutOfBounds,
            Dangling,
            PastGuard,
            OutsideEvidence,
            ExposedAddress,
            ForeignPointer,
            UninitialisedPointer,
            MisplacedTrust,
            LiveTogether,
        ];
        let sites: Vec<_> =
            classification.functions.iter().flat_map(|f| f.allocations.iter().map(move |a| (f, a))).collect();
        let mut findings = Self::default();
        for (_, allocation) in &sites {
            findings.tally.all[allocation.class as usize] += 1;
        }
        let mut seen = HashSet::new();
        for line in text.lines() {
            let numbers: Vec<i64> = line.split(' ').map(str::parse).collect::<Result<_, _>>()?;
            let [site, event, place, offset, size, trial] =
                <[i64; 6]>::try_from(numbers).ok().context("a broken finding")?;
            if !seen.insert((site, event)) {
                continue;
            }
            let (event, owner) = (EVENTS[event as usize], (site as usize).checked_sub(1).map(|index| sites[index]));
            let subject = match owner {
                None => "memory outside the stack".to_owned(),
                Some((function, allocation)) => {
                    findings.tally.count(event, allocation.class);
                    if !contradicts(event, allocation) {
                        continue;
                    }
                    describe(&function.name, allocation)
                }
            };
            let at = &numberings[numberings.partition_point(|numbering| numbering.first_place <= place as u64) - 1];
            let instruction = place as u64 - at.first_place;
            findings.faults.push(Fault {
                event,
                variable: owner.and_then(|(_, allocation)| allocation.variable.clone()),
                function: at.name.clone(),
                trial: trial as usize,
                description: format!(
                    "{subject}: {size} bytes at {offset}, by instruction {instruction} of `{}`",
                    at.name
                ),
            });
        }
        Ok(findings)
    }
}

fn contradicts(event: Event, allocation: &Allocation) -> bool {
    match event {
        Event::Used | Event::UncheckedUse => false,
        Event::OutOfBounds | Event::OutsideEvidence => allocation.class == Class::Safe,
        Event::MisplacedTrust | Event::LiveTogether => true,
        _ => allocation.class != Class::Unsafe,
    }
}

fn describe(function: &str, allocation: &Allocation) -> String {
    let name = allocation.variable.clone().unwrap_or_else(|| format!("alloca {}", allocation.instruction));
    let size = allocation.size.map_or("dynamic".to_owned(), |size| format!("{size} bytes"));
    format!("`{name}` of `{function}` ({:?}, {size})", allocation.class)
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.event, self.description)
    }
}

impl Tally {
    fn count(&mut self, event: Event, class: Class) {
        let row = match event {
            Event::Used => &mut self.used,
            Event::OutOfBounds => &mut self.out_of_bounds,
            Event::Dangling => &mut self.dangling,
            Event::UncheckedUse => &mut self.unchecked,
            _ => return,
        };
        row[class as usize] += 1;
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        let mine = [&mut self.all, &mut self.used, &mut self.out_of_bounds, &mut self.dangling, &mut self.unchecked];
        let theirs = [other.all, other.used, other.out_of_bounds, other.dangling, other.unchecked];
        for (sum, count) in mine.into_iter().flatten().zip(theirs.into_iter().flatten()) {
            *sum += count;
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:28}{:>9}{:>9}{:>9}", "allocations", "safe", "guarded", "unsafe")?;
        for (name, row) in [
            ("in all", self.all),
            ("accessed", self.used),
            ("accessed out of bounds", self.out_of_bounds),
            ("accessed when dead", self.dangling),
            ("passed to unchecked code", self.unchecked),
        ] {
            write!(f, "\n  {name:26}{:>9}{:>9}{:>9}", row[0], row[1], row[2])?;
        }
        Ok(())
    }
}
