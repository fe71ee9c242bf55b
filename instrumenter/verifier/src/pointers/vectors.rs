//! Gathers and scatters, in which every lane has its own address.

use super::ACCESS_DISPLACEMENT;
use crate::bounds::Bounds;
use crate::tag_bits::PROTECTED_BIT;
use colorstack_llvm::ir::Opcode::{self, *};
use colorstack_llvm::ir::Value;

/// Whether `value` is a vector of pointers that all have bit 59 cleared.
pub fn is_masked(value: Value) -> bool {
    value.ty().is_vector()
        && value.calls_intrinsic("llvm.ptrmask")
        && splat(value.operand(1)).is_some_and(clears_bit_59)
}

/// Whether the addresses that argument `index` supplies are masked; `None` when it supplies none.
pub fn check_addresses<'a>(bounds: &Bounds<'a, '_>, call: Value<'a>, index: u32) -> Option<bool> {
    let (name, argument) = (call.called_name()?, call.operand(index));
    if !name.starts_with("llvm.aarch64.sve.") {
        let position = u32::from(name.contains(".scatter"));
        return (index == position && argument.ty().scalar().is_pointer()).then(|| is_masked(argument));
    }
    // The last two arguments, a scalar and a vector, are added up.
    let last = call.argument_count() - 1;
    let scalar = match last - index {
        0 if index > 0 => call.operand(index - 1),
        1 => call.operand(last),
        _ => return None,
    };
    if !argument.ty().is_vector() {
        return None;
    }
    if argument.ty().element().bits() < 64 || name.contains("xtw") {
        // Narrow lanes are small offsets, and a pointer is checked like any other.
        let is_masked = operands(scalar, LLVMAnd).is_some_and(|(_, mask)| clears_bit_59(mask));
        return Some(scalar.ty().is_pointer() || is_masked || bounds.of(scalar).magnitude() <= ACCESS_DISPLACEMENT);
    }
    let data = if call.ty().is_void() { call.operand(0).ty() } else { call.ty() };
    let element_bytes = if name.contains("1q.") { 16 } else { data.scalar().bits() / 8 };
    let shift = if name.contains(".index") { element_bytes.max(1).ilog2() } else { 0 };
    Some(subtracts_bit_59(argument, scalar, shift.into()).is_some())
}

/// Matches `v - ((((v << shift) + scalar) & 1 << 59) >> shift)`.
fn subtracts_bit_59<'a>(lanes: Value<'a>, scalar: Value<'a>, shift: i64) -> Option<()> {
    let unshifted = |value: Value<'a>, opcode| match shift {
        0 => Some(value),
        _ => operands(value, opcode).filter(|&(_, by)| splat(by).and_then(Value::as_int) == Some(shift)).map(|it| it.0),
    };
    let (original, excess) = operands(lanes, LLVMSub)?;
    let (addresses, bit) = operands(unshifted(excess, LLVMLShr)?, LLVMAnd)?;
    let (offsets, base) = operands(addresses, LLVMAdd)?;
    let base = splat(base)?;
    let is_base =
        base == scalar || base.is(LLVMPtrToInt) && base.operand(0) == scalar || base.is_zero() && scalar.is_zero();
    (is_base && unshifted(offsets, LLVMShl)? == original && splat(bit)?.as_int()? as u64 == PROTECTED_BIT).then_some(())
}

fn operands(value: Value<'_>, opcode: Opcode) -> Option<(Value<'_>, Value<'_>)> {
    value.is(opcode).then(|| (value.operand(0), value.operand(1)))
}

fn clears_bit_59(mask: Value) -> bool {
    mask.as_int().is_some_and(|mask| mask as u64 & PROTECTED_BIT == 0)
}

/// The one value that a vector holds.
fn splat(vector: Value<'_>) -> Option<Value<'_>> {
    if let Some((first, _)) = operands(vector, LLVMShuffleVector) {
        let (_, element) = operands(first, LLVMInsertElement)?;
        let takes_first = vector.is_constant() || vector.shuffled_lanes().iter().all(|&lane| lane == Some(0));
        return (takes_first && first.operand(2).is_zero()).then_some(element);
    }
    let first = vector.constant_element(0)?;
    (1..vector.ty().length() as u32).all(|lane| vector.constant_element(lane) == Some(first)).then_some(first)
}
