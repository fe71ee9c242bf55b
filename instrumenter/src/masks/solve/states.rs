//! How clean each pointer is, or can be made by cleaning what it is computed from.

use crate::masks::survey::flow::Flow;
use crate::masks::survey::pointers::{Origin, Pointer, Pointers};
use crate::masks::tags::{ACCESS_DRIFT, FOLDED_OFFSET, SOURCE_DRIFT};

/// A phi on a cycle may gain drift this often before the cycle counts as unbounded.
const GROWTHS: u32 = 3;
/// After this many passes any further gain on a cycle counts as unbounded.
const PASSES: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Only ever a protected allocation.
    Protected,
    /// Protected in some executions.
    Trusted,
    /// Never protected by right.
    Plain,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cleaning {
    /// The value is clean as it is.
    None,
    /// It is clean once it is computed from cleaned inputs.
    Inputs,
    /// The value itself must be masked.
    Itself,
}

/// `kind` and `drift` describe the pointer after its cleaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct State {
    pub kind: Kind,
    pub drift: u64,
    pub cleaning: Cleaning,
}

impl State {
    pub const PROTECTED: Self = Self::clean(Kind::Protected, 0);
    pub const DIRTY: Self = Self::masked(Kind::Plain);

    pub const fn clean(kind: Kind, drift: u64) -> Self {
        Self { kind, drift, cleaning: Cleaning::None }
    }

    pub const fn masked(kind: Kind) -> Self {
        Self { kind, drift: 0, cleaning: Cleaning::Itself }
    }

    pub fn is_clean_within(self, drift: u64) -> bool {
        self.cleaning == Cleaning::None && self.drift <= drift
    }

    pub fn join(self, other: Self) -> Self {
        let kind = if self.kind == other.kind { self.kind } else { Kind::Trusted };
        Self { kind, drift: self.drift.max(other.drift), cleaning: self.cleaning.max(other.cleaning) }
    }

    /// The state of what is computed from this pointer, at most `distance` bytes away, and may drift by `limit`.
    fn moved(self, distance: u64, limit: u64) -> Self {
        let drift = self.drift.saturating_add(distance);
        match self.kind {
            Kind::Protected => self,
            kind if drift > limit => Self::masked(kind),
            kind => Self { kind, drift, cleaning: self.cleaning.min(Cleaning::Inputs) },
        }
    }
}

/// The state of each pointer, given those of the function's parameters.
pub fn solve(flow: &Flow, pointers: &Pointers, parameters: &[State]) -> Vec<State> {
    let mut states: Vec<Option<State>> = vec![None; pointers.nodes.len()];
    let mut growths = vec![0; pointers.nodes.len()];
    for pass in 1.. {
        let mut is_stable = true;
        for (id, pointer) in pointers.nodes.iter().enumerate() {
            let mut new = compute(flow, pointers, parameters, &states, id);
            if let Origin::Merge { closes_cycle: true } = pointer.origin {
                let earlier =
                    pointer.inputs.iter().filter(|&&(input, _)| input < id).filter_map(|&(input, _)| states[input]);
                let expected = earlier.chain(states[id]).map(|state| state.drift).max().unwrap_or(0);
                if new.drift > expected {
                    growths[id] += if pass > PASSES { GROWTHS + 1 } else { 1 };
                }
                if growths[id] > GROWTHS {
                    new = State::masked(new.kind);
                }
            }
            // A pointer that once needed its own mask keeps it, so that the passes come to an end.
            if states[id].is_some_and(|old| old.cleaning == Cleaning::Itself) && !pointer.inputs.is_empty() {
                new = State::masked(new.kind);
            }
            is_stable &= states[id] == Some(new);
            states[id] = Some(new);
        }
        if is_stable {
            break;
        }
    }
    states.into_iter().flatten().collect()
}

fn compute<'a>(
    flow: &Flow,
    pointers: &Pointers<'a>,
    parameters: &[State],
    states: &[Option<State>],
    id: usize,
) -> State {
    let Pointer { value, block, origin, ref inputs, root: (root, offset), .. } = pointers.nodes[id];
    let join = |wanted: &dyn Fn(_) -> bool| {
        let known = inputs.iter().filter(|(_, at)| wanted(at.block)).filter_map(|&(input, _)| states[input]);
        known.reduce(State::join).expect("an input that comes earlier")
    };
    let may_be_protected = |other: usize| states[other].is_some_and(|state| state.kind != Kind::Plain);
    // Roots leave room for the constants that are folded into their accesses, and walks for their steps.
    let limit = ACCESS_DRIFT - FOLDED_OFFSET;
    match origin {
        Origin::Parameter(index) => parameters[index as usize],
        Origin::Protected => State::PROTECTED,
        Origin::Plain { drift } => State::clean(Kind::Plain, drift),
        Origin::Source => State::clean(Kind::Trusted, SOURCE_DRIFT),
        Origin::SlotTag { address } if may_be_protected(address) => {
            State { drift: SOURCE_DRIFT, ..State::masked(Kind::Trusted) }
        }
        Origin::Arguments if pointers.arguments(value).any(may_be_protected) => State::masked(Kind::Trusted),
        Origin::Foreign => State::masked(Kind::Trusted),
        Origin::Dirty | Origin::SlotTag { .. } | Origin::Arguments => State::DIRTY,
        Origin::Offset { distance } if root != id => {
            // The original chain and the folded offset must both be within the drift.
            let folded = states[root].expect("an earlier root").moved(offset.unsigned_abs(), u64::MAX);
            folded.join(join(&|_| true).moved(distance, u64::MAX))
        }
        Origin::Offset { distance } => join(&|_| true).moved(distance, limit),
        Origin::Merge { .. } => join(&|_| true).moved(0, limit),
        Origin::Walked { distance, .. } => {
            join(&|from| !flow.cfg.dominates(block, from)).moved(distance, ACCESS_DRIFT / 2)
        }
    }
}
