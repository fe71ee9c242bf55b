//! Cleans operands that are no scalar pointers: lengths, vectors of addresses, and what outside code gets by value.

use super::Survey;
use super::forms::{Forms, Thunk};
use super::intrinsics::Lanes;
use super::states::{Kind, State};
use super::tags::{ACCESS_DRIFT, LONGEST_BLOCK, PROTECTED_BIT};
use super::uses::{Carrier, CarrierKind};
use crate::ir::Opcode::*;
use crate::ir::{Type, Value};

/// Longer arrays are not taken apart: no calling convention passes them in registers.
const LONGEST_ARRAY: u64 = 64;

/// Whether the operand is an integer whose bounds make it harmless.
pub fn is_bounded(survey: &Survey, carrier: &Carrier) -> bool {
    let value = carrier.instruction.operand(carrier.operand);
    match carrier.kind {
        CarrierKind::Length { element_size } => survey.ranges.is_between_zero_and(value, LONGEST_BLOCK / element_size),
        CarrierKind::Outside { .. } => survey.ranges.magnitude(value) <= ACCESS_DRIFT,
        _ => false,
    }
}

/// The carriers that need cleaning. It must be asked before the function changes.
pub fn unclean<'a>(survey: &Survey<'a>, states: &[State]) -> Vec<Carrier<'a>> {
    let is_proven = |carrier: &Carrier<'a>| {
        let mut pointers = survey.pointers.arguments(carrier.instruction);
        pointers.all(|id| states[id].kind == Kind::Protected)
    };
    let is_harmless =
        |it: &Carrier<'a>| is_bounded(survey, it) || matches!(it.kind, CarrierKind::Length { .. }) && is_proven(it);
    survey.carriers.iter().copied().filter(|carrier| !is_harmless(carrier)).collect()
}

pub fn clean<'a>(forms: &Forms<'a>, Carrier { instruction, operand, kind }: Carrier<'a>) {
    let (value, builder) = (instruction.operand(operand), forms.builder.before(instruction));
    let cleaned = match kind {
        CarrierKind::Length { element_size } => {
            builder.binary(LLVMAnd, value, forms.module.i64((LONGEST_BLOCK / element_size) as i64))
        }
        CarrierKind::AddressVector => masked_vector(forms, value),
        CarrierKind::Lanes(lanes) => return clean_lanes(forms, instruction, lanes),
        CarrierKind::Outside { with_integers } => sifted(forms, value, with_integers),
    };
    instruction.set_operand(operand, cleaned);
}

fn masked_vector<'a>(forms: &Forms<'a>, addresses: Value<'a>) -> Value<'a> {
    let integers = addresses.ty().with_scalar(forms.module.int_type(64));
    forms.mask_with(addresses, forms.builder.splat(integers, forms.plain_mask()))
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

fn sifted<'a>(forms: &Forms<'a>, value: Value<'a>, with_integers: bool) -> Value<'a> {
    let (ty, builder) = (value.ty(), &forms.builder);
    if !carries_addresses(ty, with_integers) || value.is_zero() {
        value
    } else if ty.is_vector() && ty.is_scalable() {
        masked_vector(forms, value)
    } else if ty.is_vector() {
        (0..ty.length()).map(|lane| forms.module.i64(lane as i64)).fold(value, |whole, lane| {
            builder.insert_element(whole, sifted(forms, builder.extract_element(value, lane), false), lane)
        })
    } else if ty.is_struct() || ty.is_array() {
        let parts = if ty.is_struct() { ty.fields() } else { vec![ty.element(); ty.length() as usize] };
        let carrying = parts.into_iter().zip(0..).filter(|&(part, _)| carries_addresses(part, with_integers));
        carrying.fold(value, |whole, (_, index)| {
            builder.insert_value(whole, sifted(forms, builder.extract_value(value, index), with_integers), index)
        })
    } else {
        forms.thunk(Thunk::Sift, value, None)
    }
}

fn carries_addresses(ty: Type, with_integers: bool) -> bool {
    if ty.is_struct() {
        ty.fields().into_iter().any(|field| carries_addresses(field, with_integers))
    } else if ty.is_array() {
        ty.length() <= LONGEST_ARRAY && carries_addresses(ty.element(), with_integers)
    } else {
        ty.scalar().is_pointer() || with_integers && ty.int_width() == Some(64)
    }
}
