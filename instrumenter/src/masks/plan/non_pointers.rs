//! Decides which of the operands that are no scalar pointers need cleaning.

use crate::ir::Value;
use crate::masks::library::models::Length;
use crate::masks::solve::states::{Kind, State};
use crate::masks::survey::Survey;
use crate::masks::survey::uses::{Carrier, CarrierKind};
use crate::masks::tags::{ACCESS_DRIFT, LONGEST_BLOCK};

/// Whether the operand is an integer whose bounds make it harmless.
pub fn is_bounded(survey: &Survey, carrier: &Carrier) -> bool {
    let (call, value) = (carrier.instruction, carrier.instruction.operand(carrier.operand));
    match carrier.kind {
        CarrierKind::Length(_) if has_open_bits(call, value) => false,
        CarrierKind::Length(Length { scale, size, .. }) => {
            size.is_none() && survey.ranges.is_between_zero_and(value, LONGEST_BLOCK / scale)
        }
        CarrierKind::Outside { .. } => survey.ranges.magnitude(value) <= ACCESS_DRIFT,
        CarrierKind::AddressVector | CarrierKind::Lanes(_) => false,
    }
}

/// The carriers that need cleaning. It must be asked before the function changes.
pub fn unclean<'a>(survey: &Survey<'a>, states: &[State]) -> Vec<Carrier<'a>> {
    let is_proven = |carrier: &Carrier<'a>| {
        let mut pointers = survey.pointers.arguments(carrier.instruction);
        pointers.all(|id| states[id].kind == Kind::Protected)
    };
    let is_harmless =
        |it: &Carrier<'a>| is_bounded(survey, it) || matches!(it.kind, CarrierKind::Length(_)) && is_proven(it);
    survey.carriers.iter().copied().filter(|carrier| !is_harmless(carrier)).collect()
}

/// A narrow argument leaves the rest of its register as it was, and a callee with another idea of its type reads that.
pub fn has_open_bits(call: Value, length: Value) -> bool {
    !call.calls_intrinsic("llvm") && length.ty().bits() <= 32
}
