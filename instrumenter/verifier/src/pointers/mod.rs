//! Checks that no access, and no other code, gets a pointer that may be forged.
//!
//! A masked pointer has a tag from `0b1111` round to `0b1000`, a whole 2^56 bytes from any protected tag. Its *drift*
//! is how far it may have moved since. A pointer is *clean* when each of its origins is a protected allocation, or a
//! masked pointer and the drift is small.

mod calls;
mod demands;
mod drift;
pub mod lengths;
mod makings;
mod rules;
mod vectors;
mod witnesses;

use super::body::{Body, Id};
use super::bounds::Bounds;
use super::frames::Frame;
use super::program::Program;
use super::{Findings, Violation, records};
use makings::Making;
use rules::*;

/// The most drift of a pointer that is trusted after it went through memory, a result or an indirect call.
pub const SOURCE_DRIFT: u64 = 1 << 40;
/// The most drift of an address. With [`LONGEST_BLOCK`] it stays below 2^56.
const ACCESS_DRIFT: u64 = 3 << 54;
const LONGEST_BLOCK: u64 = 1 << 53;

pub fn check<'a>(
    program: &Program<'a>,
    body: &Body<'a>,
    bounds: &Bounds<'a, '_>,
    frame: &Frame<'a>,
    findings: &mut Findings<'a>,
) -> Vec<Violation<'a>> {
    let makings: Vec<_> = body.values.iter().map(|&value| makings::of(bounds, frame, value)).collect();
    let mut facts = Facts::default();
    for (making, pointer) in makings.iter().zip(0..) {
        state(&mut facts, making, pointer);
    }
    facts.extend(drift::measure(bounds, &makings).into_iter().map(|(pointer, drift)| Drift(pointer, drift)));
    witnesses::state(&mut facts, body, &makings);
    let (operands, mut broken) = demands::state(&mut facts, program, bounds);
    findings.operands += operands;
    findings.sources +=
        body.instructions().filter(|(_, it)| it.ty().is_pointer() && records::source(*it).is_some()).count();

    broken.extend(conclude(facts).into_iter().map(|(instruction, condition, pointer)| Violation {
        origin: Some(body.value(blame(&makings, pointer))),
        ..Violation::at(body.value(instruction), condition)
    }));
    broken
}

fn state(facts: &mut Facts, making: &Making, pointer: Id) {
    match *making {
        Making::NoPointer => {}
        Making::Forgeable => facts.extend([Forgeable(pointer)]),
        Making::Allocation => facts.extend([MayBeAllocation(pointer)]),
        Making::Plain { .. } => facts.extend([MayBeMasked(pointer)]),
        Making::Trusted { .. } => {
            facts.extend([MayBeAllocation(pointer)]);
            facts.extend([MayBeMasked(pointer)]);
        }
        Making::Sifted { .. } => {
            facts.extend([Forgeable(pointer)]);
            facts.extend([Sifted(pointer)]);
        }
        Making::Moved { from, .. } => facts.extend([Moves(from, pointer)]),
        Making::Chosen(ref inputs) => facts.extend(inputs.iter().map(|&input| Chooses(input, pointer))),
    }
}

/// The nearest origin of `pointer` that may be forged, or else the pointer itself. Only for messages.
fn blame(makings: &[Making], pointer: Id) -> Id {
    const PATIENCE: usize = 1000;
    let mut queue = vec![pointer];
    for next in 0..PATIENCE {
        match queue.get(next).map(|&id| (id, &makings[id as usize])) {
            Some((id, Making::Forgeable | Making::Sifted { .. })) => return id,
            Some((_, Making::Moved { from, .. })) => queue.push(*from),
            Some((_, Making::Chosen(inputs))) => queue.extend(inputs),
            _ => {}
        }
    }
    pointer
}
