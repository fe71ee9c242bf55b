//! Rewrites common shapes of address, whose offsets have no bound, into equal ones that need fewer masks.

use super::Survey;
use super::offsets::Offset;
use super::pointers::{Origin, PointerId};
use super::states::{Cleaning, State};
use super::tags::ADDRESS_BITS;
use super::uses::Need;
use super::{ranges, walks};
use crate::ir::Opcode::*;
use crate::ir::{Module, Value};
use colorstack_facts::ids::LoopId;
use rustc_hash::FxHashSet;

/// How many values one question may look at.
const PATIENCE: usize = 100;
/// A length with a larger bound leaves no room to scale it.
const LONGEST: u64 = 1 << 52;

/// Says whether the function has changed, and must be surveyed again.
pub fn apply<'a>(module: Module<'a>, survey: &Survey<'a>, states: &[State]) -> bool {
    let mut is_address = vec![false; states.len()];
    let addresses = survey.uses.iter().filter(|used| used.need == Need::Address);
    addresses.for_each(|used| is_address[survey.pointers.root(used.pointer)] = true);
    let (mut lengths, mut strided) = (Vec::new(), Vec::new());
    for (id, pointer) in survey.pointers.nodes.iter().enumerate() {
        if !is_address[id]
            || states[id].cleaning != Cleaning::Itself
            || pointer.inputs.is_empty()
            || !pointer.value.is(LLVMGetElementPtr)
        {
            continue;
        }
        let indices = Offset::of(module, pointer.value).terms.into_iter().map(|(index, _)| index);
        match lengths_behind(survey, indices.collect()).filter(|found| !found.is_empty()) {
            Some(found) => lengths.extend(found),
            None => strided.extend(stride(module, survey, id)),
        }
    }
    // All are computed before any address goes, since one address may be computed from another.
    let replacements: Vec<_> = strided.into_iter().map(|it| (it.address, make_cursor(module, survey, &it))).collect();
    let has_changed = !lengths.is_empty() || !replacements.is_empty();
    for (address, equal) in replacements {
        address.replace_uses_with(equal);
        address.erase();
    }
    let mut seen = FxHashSet::default();
    lengths.into_iter().filter(|length| seen.insert(length.value)).for_each(|length| show_bound(module, &length));
    has_changed
}

/// An address that moves by a constant on each round of a walked loop, but starts anywhere.
struct Strided<'a> {
    address: Value<'a>,
    within: LoopId,
    stride: i64,
}

fn stride<'a>(module: Module<'a>, survey: &Survey<'a>, id: PointerId) -> Option<Strided<'a>> {
    let (flow, pointer) = (&survey.flow, &survey.pointers.nodes[id]);
    let within = flow.cfg[pointer.block].innermost_loop?;
    let stride = walks::stride(module, flow, within, pointer.value).filter(|&stride| stride != 0)?;
    let is_worth_it = flow.frequency(pointer.block) > 2.0 * flow.frequency(flow.before_loop(pointer.block)?);
    let has_one_entry =
        flow.entries(within).len() == 1 && flow.end_of(flow.entries(within)[0]).instruction.ty().is_void();
    let fits = survey.walks.keeps_within_drift(within, stride.unsigned_abs());
    (is_worth_it && has_one_entry && fits).then_some(Strided { address: pointer.value, within, stride })
}

/// A phi that takes the address's values. Only its start needs a mask, before the loop.
fn make_cursor<'a>(module: Module<'a>, survey: &Survey<'a>, strided: &Strided<'a>) -> Value<'a> {
    let (flow, builder) = (&survey.flow, module.builder());
    let entry = flow.end_of(flow.entries(strided.within)[0]).instruction;
    let start = on_first_round(module, survey, strided.within, strided.address, entry);
    let header = flow.end_of(flow.cfg.header(strided.within)).instruction.block();
    let first = header.instructions().next().expect("a phi");
    let cursor = builder.before(first).phi(start.ty());
    let mut steps = rustc_hash::FxHashMap::default();
    for (_, from) in first.incoming() {
        let step = || builder.before(from.terminator()).offset(cursor, module.i64(strided.stride));
        cursor.add_incoming(if from == entry.block() { start } else { *steps.entry(from).or_insert_with(step) }, from);
    }
    cursor
}

/// Computes, before `entry`, what `value` is on the loop's first round.
fn on_first_round<'a>(
    module: Module<'a>,
    survey: &Survey<'a>,
    within: LoopId,
    value: Value<'a>,
    entry: Value<'a>,
) -> Value<'a> {
    if !survey.flow.is_defined_in(value, within) {
        return value;
    }
    if value.is(LLVMPHI) {
        return value.incoming().into_iter().find(|&(_, from)| from == entry.block()).expect("an entry").0;
    }
    let operands: Vec<_> = value.operands().map(|it| on_first_round(module, survey, within, it, entry)).collect();
    let copy = module.builder().before(entry).copy(value);
    operands.into_iter().zip(0..).for_each(|(operand, index)| copy.set_operand(index, operand));
    copy
}

/// The lengths that leave these indices without a bound, if nothing else does.
fn lengths_behind<'a>(survey: &Survey<'a>, mut pending: Vec<Value<'a>>) -> Option<Vec<Length<'a>>> {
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
struct Length<'a> {
    value: Value<'a>,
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

/// Extends the length from the bits that it or any object needs. That must change no value, since the analyzer believes its tests.
fn show_bound<'a>(module: Module<'a>, length: &Length<'a>) {
    length.accesses.iter().for_each(|access| access.set_volatile());
    let (builder, spare_bits) =
        (module.builder(), module.i64(i64::from(length.bound.max((1 << ADDRESS_BITS) - 1).leading_zeros()) - 1));
    let shifted = builder.after(length.value).binary(LLVMShl, length.value, spare_bits);
    let extended = builder.binary(LLVMAShr, shifted, spare_bits);
    length.value.replace_uses_if(extended, |user| user != shifted);
}
