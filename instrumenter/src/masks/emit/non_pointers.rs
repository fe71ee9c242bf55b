//! Sanitises operands that are no scalar pointers: lengths, vectors of addresses, and what outside code gets by value.

use super::forms::Forms;
use super::outgoing::Sifter;
use crate::ir::Opcode::*;
use crate::ir::{Block, Value};
use crate::masks::library::intrinsics::Lanes;
use crate::masks::library::models::Length;
use crate::masks::plan::non_pointers::has_open_bits;
use crate::masks::survey::uses::{NonPointerKind, NonPointerUse};
use crate::masks::tags::{LONGEST_BLOCK, PROTECTED_BIT};

pub fn sanitise<'a>(forms: &Forms<'a>, NonPointerUse { instruction, operand, kind }: NonPointerUse<'a>) {
    let value = instruction.operand(operand);
    let from = instruction.is(LLVMPHI).then(|| instruction.incoming()[operand as usize].1);
    forms.before(from.map_or(instruction, Block::terminator));
    let sanitised = match kind {
        NonPointerKind::Length(length) => return bound(forms, instruction, length),
        NonPointerKind::Lanes(lanes) => return mask_lanes(forms, instruction, lanes),
        NonPointerKind::AddressVector => forms.masked_vector(value),
        NonPointerKind::Outside { with_integers, exempt } => {
            Sifter { with_integers, given: &[] }.sifted_but(forms, value, exempt)
        }
    };
    // All edges from one block must bring a phi the same value.
    let edges = from.map(|from| (0..).zip(instruction.incoming()).filter(move |(_, edge)| edge.1 == from));
    edges.into_iter().flatten().for_each(|(edge, _)| instruction.set_operand(edge, sanitised));
    instruction.set_operand(operand, sanitised);
}

/// Keeps the far end of a block within the displacement of its pointer. No valid program touches that much.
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

fn mask_lanes<'a>(forms: &Forms<'a>, call: Value<'a>, lanes: Lanes) {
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
