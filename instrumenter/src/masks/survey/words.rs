//! Which words of a value outside code may take for addresses.

use crate::ir::Opcode::LLVMRet;
use crate::ir::Type;
use crate::program::Body;

/// Longer arrays are not taken apart: no calling convention passes them in registers.
const LONGEST_ARRAY: u64 = 64;

/// The places, as bits, of the words in an operand that the classification exempts from sifting.
#[derive(Clone, Copy, Default)]
pub struct Exempt(u64);

impl Exempt {
    pub fn with(self, place: u32) -> Self {
        Self(self.0 | 1_u64.checked_shl(place).unwrap_or(0))
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn has(self, place: u32) -> bool {
        self.0 >> place & 1 == 1
    }
}

/// The words that every return of the function exempts.
pub fn exempt_in_results(body: &Body) -> Exempt {
    let returns = (0..).zip(&body.instructions).filter(|(_, it)| !it.is_erased() && it.is(LLVMRet));
    let exempt = returns.map(|(number, _)| {
        let sinks = body.classified.trust.sinks.iter().filter(|sink| sink.instruction == number);
        sinks.fold(Exempt::default(), |exempt, sink| exempt.with(sink.word().1))
    });
    exempt.reduce(|first, second| Exempt(first.0 & second.0)).unwrap_or_default()
}

pub fn carries_addresses(ty: Type, with_integers: bool) -> bool {
    if ty.is_struct() {
        ty.fields().into_iter().any(|field| carries_addresses(field, with_integers))
    } else if ty.is_array() {
        ty.length() <= LONGEST_ARRAY && carries_addresses(ty.element(), with_integers)
    } else {
        ty.scalar().is_pointer() || with_integers && ty.int_width().is_some_and(|width| width >= 64)
    }
}

pub fn is_aggregate(ty: Type) -> bool {
    ty.is_struct() || ty.is_array() && ty.length() <= LONGEST_ARRAY
}

pub fn parts(ty: Type) -> Vec<Type> {
    if ty.is_struct() { ty.fields() } else { vec![ty.element(); ty.length() as usize] }
}
