//! Makes the bound on a difference of two pointers visible to the interval analysis.

use crate::ir::Opcode::*;
use crate::ir::{Module, Value};
use crate::masks::survey::pointers::Origin;
use crate::masks::survey::{Survey, ranges};
use crate::masks::tags::ADDRESS_BITS;
use rustc_hash::FxHashSet;

/// How many values one question may look at.
const PATIENCE: usize = 100;
/// A length with a larger bound leaves no room to scale it.
const LONGEST: u64 = 1 << 52;

/// The lengths that leave these indices without a bound, if nothing else does.
pub fn lengths_behind<'a>(survey: &Survey<'a>, mut pending: Vec<Value<'a>>) -> Option<Vec<Length<'a>>> {
    let (mut seen, mut lengths) = (FxHashSet::default(), Vec::new());
    while let Some(value) = pending.pop() {
        if survey.ranges.magnitude(value) <= 1 << ADDRESS_BITS || !seen.insert(value) {
            continue;
        }
        if let Some(length) = as_length(survey, value) {
            lengths.push(length);
        } else if value.is_instruction() && ranges::has_rule(value) && seen.len() < PATIENCE {
            pending.extend(value.operands().filter(|operand| !operand.ty().is_pointer()));
        } else {
            return None;
        }
    }
    Some(lengths)
}

/// `end - start`, where `end` came from `start` by steps and walks.
pub struct Length<'a> {
    pub value: Value<'a>,
    /// The most that those add up to.
    bound: u64,
    /// What holds the walks back.
    accesses: Vec<Value<'a>>,
}

fn as_length<'a>(survey: &Survey<'a>, value: Value<'a>) -> Option<Length<'a>> {
    let is_cast = |it: Value| it.is_instruction() && it.is(LLVMPtrToInt);
    let is_difference = value.is_instruction() && value.is(LLVMSub) && value.operands().all(is_cast);
    (is_difference && value.ty().int_width() == Some(64)).then_some(())?;
    let (pointers, cfg) = (&survey.pointers, &survey.flow.cfg);
    let [(end, end_offset), (start, start_offset)] =
        [0, 1].map(|index| pointers.nodes[pointers.id(value.operand(index).operand(0))].root);
    let mut length = Length { value, bound: end_offset.abs_diff(start_offset), accesses: Vec::new() };
    let (mut seen, mut pending) = (FxHashSet::from_iter([start]), vec![end]);
    while let Some(id) = pending.pop() {
        if !seen.insert(id) {
            continue;
        }
        let (pointer, first) = (&pointers.nodes[id], pointers.nodes[start].block);
        // A phi that `start` does not come before may hold on to an earlier `start`.
        let follows_start = pointer.block != first && cfg.dominates(first, pointer.block);
        let distance = match pointer.origin {
            Origin::Offset { distance } => distance,
            Origin::Merge { closes_cycle: false } if follows_start || !pointer.value.is(LLVMPHI) => 0,
            Origin::Walked { distance, access } if follows_start => {
                length.accesses.push(access);
                distance
            }
            _ => return None,
        };
        length.bound = length.bound.checked_add(distance).filter(|&sum| sum < LONGEST && seen.len() <= PATIENCE)?;
        pending.extend(pointer.inputs.iter().map(|&(input, _)| input));
    }
    Some(length)
}

/// Sign-extends the length from the bits that it needs.
pub fn show_bound<'a>(module: Module<'a>, length: &Length<'a>) {
    length.accesses.iter().for_each(|access| access.set_volatile());
    // Room for any object too: the analyzer believes tests of the length, so its value must not change.
    let (builder, spare_bits) =
        (module.builder(), module.i64(i64::from(length.bound.max((1 << ADDRESS_BITS) - 1).leading_zeros()) - 1));
    let shifted = builder.after(length.value).binary(LLVMShl, length.value, spare_bits);
    let extended = builder.binary(LLVMAShr, shifted, spare_bits);
    length.value.replace_uses_if(extended, |user| user != shifted);
}
