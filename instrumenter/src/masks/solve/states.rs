//! How clean each pointer is, or can be made by masking what it is computed from.

use crate::masks::survey::flow::Flow;
use crate::masks::survey::pointers::{Origin, Pointer, Pointers};
use crate::masks::tags::{ACCESS_DISPLACEMENT, FOLDED_OFFSET, SOURCE_DISPLACEMENT};

/// A phi on a cycle may gain displacement this often before the cycle counts as unbounded.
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
pub enum Masking {
    /// The value is clean as it is.
    None,
    /// It is clean once it is computed from masked inputs.
    Inputs,
    /// The value itself must be masked.
    Itself,
}

/// `kind` and `displacement` describe the pointer after its masking.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct State {
    pub kind: Kind,
    pub displacement: u64,
    pub masking: Masking,
}

impl State {
    pub const PROTECTED: Self = Self::clean(Kind::Protected, 0);
    pub const DIRTY: Self = Self::masked(Kind::Plain);

    pub const fn clean(kind: Kind, displacement: u64) -> Self {
        Self { kind, displacement, masking: Masking::None }
    }

    pub const fn masked(kind: Kind) -> Self {
        Self { kind, displacement: 0, masking: Masking::Itself }
    }

    pub fn is_clean_within(self, displacement: u64) -> bool {
        self.masking == Masking::None && self.displacement <= displacement
    }

    pub fn join(self, other: Self) -> Self {
        let kind = if self.kind == other.kind { self.kind } else { Kind::Trusted };
        Self { kind, displacement: self.displacement.max(other.displacement), masking: self.masking.max(other.masking) }
    }

    /// The state of what is computed from this pointer, at most `distance` bytes away, and may be displaced by `limit`.
    fn moved(self, distance: u64, limit: u64) -> Self {
        let displacement = self.displacement.saturating_add(distance);
        match self.kind {
            Kind::Protected => self,
            kind if displacement > limit => Self::masked(kind),
            kind => Self { kind, displacement, masking: self.masking.min(Masking::Inputs) },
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
                let expected = earlier.chain(states[id]).map(|state| state.displacement).max().unwrap_or(0);
                if new.displacement > expected {
                    growths[id] += if pass > PASSES { GROWTHS + 1 } else { 1 };
                }
                if growths[id] > GROWTHS {
                    new = State::masked(new.kind);
                }
            }
            // A pointer that once needed its own mask keeps it, so that the passes come to an end.
            if states[id].is_some_and(|old| old.masking == Masking::Itself) && !pointer.inputs.is_empty() {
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
    let limit = ACCESS_DISPLACEMENT - FOLDED_OFFSET;
    match origin {
        Origin::Parameter(index) => parameters[index as usize],
        Origin::Protected => State::PROTECTED,
        Origin::Plain { displacement } => State::clean(Kind::Plain, displacement),
        Origin::Source => State::clean(Kind::Trusted, SOURCE_DISPLACEMENT),
        Origin::SlotTag { address } if may_be_protected(address) => {
            State { displacement: SOURCE_DISPLACEMENT, ..State::masked(Kind::Trusted) }
        }
        Origin::Arguments if pointers.arguments(value).any(may_be_protected) => State::masked(Kind::Trusted),
        Origin::Foreign => State::masked(Kind::Trusted),
        Origin::Dirty | Origin::SlotTag { .. } | Origin::Arguments => State::DIRTY,
        Origin::Offset { distance } if root != id => {
            // The original chain and the folded offset must both be within the displacement.
            let folded = states[root].expect("an earlier root").moved(offset.unsigned_abs(), u64::MAX);
            folded.join(join(&|_| true).moved(distance, u64::MAX))
        }
        Origin::Offset { distance } => join(&|_| true).moved(distance, limit),
        Origin::Merge { .. } => join(&|_| true).moved(0, limit),
        Origin::Walked { distance, .. } => {
            join(&|from| !flow.cfg.dominates(block, from)).moved(distance, ACCESS_DISPLACEMENT / 2)
        }
    }
}
