//! Decides which of the operands that are no scalar pointers need sanitising.

use crate::ir::Value;
use crate::masks::library::models::Length;
use crate::masks::solve::states::{Kind, State};
use crate::masks::survey::Survey;
use crate::masks::survey::uses::{NonPointerKind, NonPointerUse};
use crate::masks::tags::{ACCESS_DISPLACEMENT, LONGEST_BLOCK};

/// Whether the operand is an integer whose bounds make it harmless.
pub fn is_bounded(survey: &Survey, used: &NonPointerUse) -> bool {
    let (call, value) = (used.instruction, used.instruction.operand(used.operand));
    match used.kind {
        NonPointerKind::Length(_) if has_open_bits(call, value) => false,
        NonPointerKind::Length(Length { scale, size, .. }) => {
            size.is_none() && survey.ranges.is_between_zero_and(value, LONGEST_BLOCK / scale)
        }
        NonPointerKind::Outside { .. } => survey.ranges.magnitude(value) <= ACCESS_DISPLACEMENT,
        NonPointerKind::AddressVector | NonPointerKind::Lanes(_) => false,
    }
}

/// Those that are not harmless as they are. It must be asked before the function changes.
pub fn to_sanitise<'a>(survey: &Survey<'a>, states: &[State]) -> Vec<NonPointerUse<'a>> {
    let is_proven = |used: &NonPointerUse<'a>| {
        let mut pointers = survey.pointers.arguments(used.instruction);
        pointers.all(|id| states[id].kind == Kind::Protected)
    };
    let is_harmless = |it: &NonPointerUse<'a>| {
        is_bounded(survey, it) || matches!(it.kind, NonPointerKind::Length(_)) && is_proven(it)
    };
    survey.non_pointer_uses.iter().copied().filter(|used| !is_harmless(used)).collect()
}

/// A narrow argument leaves the rest of its register as it was, and a callee with another idea of its type reads that.
pub fn has_open_bits(call: Value, length: Value) -> bool {
    !call.calls_intrinsic("llvm") && length.ty().bits() <= 32
}
