//! Cleans operands that are no scalar pointers: lengths, vectors of addresses, and what outside code gets by value.

use super::Survey;
use super::forms::Forms;
use super::intrinsics::Lanes;
use super::library::Length;
use super::outgoing::Sieve;
use super::states::{Kind, State};
use super::tags::{ACCESS_DRIFT, LONGEST_BLOCK, PROTECTED_BIT};
use super::uses::{Carrier, CarrierKind};
use crate::ir::Opcode::*;
use crate::ir::{Block, Value};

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

pub fn clean<'a>(forms: &Forms<'a>, Carrier { instruction, operand, kind }: Carrier<'a>) {
    let value = instruction.operand(operand);
    let from = instruction.is(LLVMPHI).then(|| instruction.incoming()[operand as usize].1);
    forms.before(from.map_or(instruction, Block::terminator));
    let cleaned = match kind {
        CarrierKind::Length(length) => return bound(forms, instruction, length),
        CarrierKind::Lanes(lanes) => return clean_lanes(forms, instruction, lanes),
        CarrierKind::AddressVector => forms.masked_vector(value),
        CarrierKind::Outside { with_integers, spared } => {
            Sieve { with_integers, given: &[] }.sifted_but(forms, value, spared)
        }
    };
    // All edges from one block must bring a phi the same value.
    let edges = from.map(|from| (0..).zip(instruction.incoming()).filter(move |(_, edge)| edge.1 == from));
    edges.into_iter().flatten().for_each(|(edge, _)| instruction.set_operand(edge, cleaned));
    instruction.set_operand(operand, cleaned);
}

/// Keeps the far end of a block within the drift of its pointer. No valid program touches that much.
pub fn bound<'a>(forms: &Forms<'a>, call: Value<'a>, Length { operand, scale, size }: Length) {
    let (builder, word, length) = (forms.builder.before(call), forms.module.int_type(64), call.operand(operand));
    let (ty, most) = (length.ty(), word.int((LONGEST_BLOCK / scale) as i64));
    let bounded = if has_open_bits(call, length) {
        // Writing the lower half of a register clears the upper one.
        let copy = ty.function(&[ty]);
        builder.call_value(copy, forms.module.inline_asm(copy, "mov ${0:w}, ${1:w}", "=r,r", false), &[length])
    } else if ty != word {
        length
    } else if call.calls_intrinsic("llvm") {
        builder.binary(LLVMAnd, length, most)
    } else {
        // A library's length may be only an upper limit, so it saturates.
        let most = size.map_or(most, |size| {
            let size = builder.cast(LLVMZExt, call.operand(size), word);
            builder.binary(LLVMUDiv, most, builder.intrinsic("llvm.umax", &[word], &[size, word.int(1)]))
        });
        builder.intrinsic("llvm.umin", &[word], &[length, most])
    };
    call.set_operand(operand, bounded);
}

/// A narrow argument leaves the rest of its register as it was, and a callee with another idea of its type reads that.
fn has_open_bits(call: Value, length: Value) -> bool {
    !call.calls_intrinsic("llvm") && length.ty().bits() <= 32
}

fn clean_lanes<'a>(forms: &Forms<'a>, call: Value<'a>, lanes: Lanes) {
    let (builder, scalar, vector) = (&forms.builder, call.operand(lanes.scalar), call.operand(lanes.vector));
    let is_pointer = scalar.ty().is_pointer();
    if vector.ty().element().bits() < 64 {
        if !is_pointer {
            call.set_operand(lanes.scalar, builder.binary(LLVMAnd, scalar, forms.plain_mask()));
        }
        return;
    }
    // These instructions use only the low half of each lane.
    if call.called_name().is_some_and(|name| name.contains("xtw")) {
        return;
    }
    let splat = |value| builder.splat(vector.ty(), value);
    let shift = |opcode, value| {
        if lanes.shift == 0 {
            value
        } else {
            builder.binary(opcode, value, splat(forms.module.i64(lanes.shift.into())))
        }
    };
    let base = splat(if is_pointer { builder.to_integer(scalar) } else { scalar });
    let addresses = builder.binary(LLVMAdd, shift(LLVMShl, vector), base);
    let excess = builder.binary(LLVMAnd, addresses, splat(forms.module.i64(PROTECTED_BIT)));
    call.set_operand(lanes.vector, builder.binary(LLVMSub, vector, shift(LLVMLShr, excess)));
}
