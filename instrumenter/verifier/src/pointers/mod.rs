//! Checks that no access, and no other code, gets a pointer that may be forged.
//!
//! A masked pointer has a tag from `0b1111` round to `0b1000`, a whole 2^56 bytes from any protected tag. Its
//! *displacement* is how far it may have moved since. A pointer is *clean* when each of its origins is a protected
//! allocation, or a masked pointer and the displacement is small.

mod calls;
mod demands;
mod derivations;
mod displacement;
pub mod lengths;
mod rules;
mod unchecked;
mod vectors;
mod witnesses;

use super::body::{Body, Id};
use super::bounds::Bounds;
use super::frames::Frame;
use super::program::Program;
use super::{Findings, Violation, records};
use derivations::Derivation;
use rules::*;

/// The most displacement of a pointer that is trusted after it went through memory, a result or an indirect call.
pub const SOURCE_DISPLACEMENT: u64 = 1 << 40;
/// The most displacement of an address. With [`LONGEST_BLOCK`] it stays below 2^56.
const ACCESS_DISPLACEMENT: u64 = 3 << 54;
const LONGEST_BLOCK: u64 = 1 << 53;

pub fn check<'a>(
    program: &Program<'a>,
    body: &Body<'a>,
    bounds: &Bounds<'a, '_>,
    frame: &Frame<'a>,
    findings: &mut Findings<'a>,
) -> Vec<Violation<'a>> {
    let derivations: Vec<_> = body.values.iter().map(|&value| derivations::of(bounds, frame, value)).collect();
    let mut facts = Facts::default();
    for (derivation, pointer) in derivations.iter().zip(0..) {
        state(&mut facts, derivation, pointer);
    }
    facts.extend(
        displacement::measure(bounds, &derivations)
            .into_iter()
            .map(|(pointer, displacement)| Displacement(pointer, displacement)),
    );
    witnesses::state(&mut facts, body, &derivations);
    let (operands, mut broken) = demands::state(&mut facts, program, bounds);
    findings.operands += operands;
    findings.sources +=
        body.instructions().filter(|(_, it)| it.ty().is_pointer() && records::source(*it).is_some()).count();

    broken.extend(conclude(facts).into_iter().map(|(instruction, condition, pointer)| Violation {
        origin: Some(body.value(blame(&derivations, pointer))),
        ..Violation::at(body.value(instruction), condition)
    }));
    broken
}

fn state(facts: &mut Facts, derivation: &Derivation, pointer: Id) {
    match *derivation {
        Derivation::NoPointer => {}
        Derivation::Forgeable => facts.extend([Forgeable(pointer)]),
        Derivation::Allocation => facts.extend([MayBeAllocation(pointer)]),
        Derivation::Plain { .. } => facts.extend([MayBeMasked(pointer)]),
        Derivation::Trusted { .. } => {
            facts.extend([MayBeAllocation(pointer)]);
            facts.extend([MayBeMasked(pointer)]);
        }
        Derivation::Sifted { .. } => {
            facts.extend([Forgeable(pointer)]);
            facts.extend([Sifted(pointer)]);
        }
        Derivation::Moved { from, .. } => facts.extend([Moves(from, pointer)]),
        Derivation::Chosen(ref inputs) => facts.extend(inputs.iter().map(|&input| Chooses(input, pointer))),
    }
}

/// The nearest origin of `pointer` that may be forged, or else the pointer itself. Only for messages.
fn blame(derivations: &[Derivation], pointer: Id) -> Id {
    const PATIENCE: usize = 1000;
    let mut queue = vec![pointer];
    for next in 0..PATIENCE {
        match queue.get(next).map(|&id| (id, &derivations[id as usize])) {
            Some((id, Derivation::Forgeable | Derivation::Sifted { .. })) => return id,
            Some((_, Derivation::Moved { from, .. })) => queue.push(*from),
            Some((_, Derivation::Chosen(inputs))) => queue.extend(inputs),
            _ => {}
        }
    }
    pointer
}
