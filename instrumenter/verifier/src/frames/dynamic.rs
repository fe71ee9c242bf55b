//! Allocations that are made at run time. Their sizes are symbolic, so their few forms are matched.

use super::layout::{Frame, GRANULE};
use super::rules::{DYNAMIC, Facts, Tags};
use super::tagging::Tagging;
use crate::bounds::Bounds;
use crate::tag_bits::{PROTECTED_BIT, SAFE_TAG, TAG_SHIFT};
use crate::{Condition, Violation};
use colorstack_llvm::ir::Opcode::*;
use colorstack_llvm::ir::Value;

/// A larger allocation could move the stack pointer into another tag.
const LARGEST_SIZE: i128 = 1 << 52;

/// States where the dynamic area is tagged and where all of it is restored, and says whether there is one.
pub fn state<'a>(
    facts: &mut Facts,
    bounds: &Bounds<'a, '_>,
    frame: &Frame<'a>,
    broken: &mut Vec<Violation<'a>>,
) -> bool {
    let body = bounds.body;
    let mut is_dynamic = false;
    for (at, instruction) in body.instructions() {
        let mut tags = |tag| facts.extend([Tags(at, body.block_of(instruction), DYNAMIC, tag)]);
        let fault = if is_dynamic_alloca(instruction) {
            is_dynamic = true;
            tags(0);
            check_allocation(bounds, instruction).err()
        } else if instruction.calls_intrinsic("llvm.stackrestore") {
            restores_what_it_releases(instruction).is_none().then_some(Condition::UnrestoredTags)
        } else if let Some(tagging) = Tagging::of(instruction).filter(|it| frame.place_of(it.start).is_none()) {
            if is_stack_pointer(tagging.start, instruction) && is_whole_area(tagging.size, tagging.start) {
                tags(SAFE_TAG);
            }
            // The intrinsic may also be the program's own.
            (!instruction.calls_intrinsic("llvm.aarch64") && !is_within_area(instruction, &tagging))
                .then_some(Condition::BadTagging)
        } else {
            None
        };
        broken.extend(fault.map(|condition| Violation::at(instruction, condition)));
    }
    is_dynamic
}

/// Whether a pointer is one by which the area is tagged or restored.
pub fn is_in_area(pointer: Value) -> bool {
    pointer.calls_intrinsic("llvm.stacksave") || unsafe_view_of(pointer).is_some_and(is_dynamic_alloca)
}

fn is_dynamic_alloca(value: Value) -> bool {
    value.is(LLVMAlloca) && value.has_metadata("colorstack.dynamic")
}

/// It must be whole granules and one more, and the former must get an unsafe tag at once.
fn check_allocation<'a>(bounds: &Bounds<'a, '_>, alloca: Value<'a>) -> Result<(), Condition> {
    let bytes = usable_bytes(alloca).ok_or(Condition::UnpaddedSlot)?;
    let is_aligned =
        i64::from(alloca.alignment()) >= GRANULE && bounds.module.size_of(alloca.allocated_type()) == Some(1);
    if !is_aligned || !is_whole_granules(bytes) {
        return Err(Condition::UnpaddedSlot);
    }
    if !is_bounded(bounds, bytes) {
        return Err(Condition::ReachesTag);
    }
    let tagging = following(alloca).find_map(Tagging::of);
    let is_tagged = tagging.is_some_and(|it| it.size == bytes && unsafe_view_of(it.start) == Some(alloca));
    if is_tagged { Ok(()) } else { Err(Condition::UntaggedSlot) }
}

/// The size without the padding. The empty assembly keeps llc from moving the allocation into the fixed frame.
fn usable_bytes(alloca: Value<'_>) -> Option<Value<'_>> {
    let hidden = Some(alloca.operand(0)).filter(|it| it.is_call() && it.callee().is_inline_asm())?;
    let is_identity =
        hidden.callee().assembly_template().is_empty() && hidden.callee().assembly_constraints() == "=r,0";
    let total = is_identity.then(|| hidden.operand(0))?;
    match total.as_int() {
        Some(total_bytes) => Some(total.ty().int(total_bytes.wrapping_sub(GRANULE))),
        None => (total.is(LLVMAdd) && total.operand(1).as_int() == Some(GRANULE)).then(|| total.operand(0)),
    }
}

fn is_whole_granules(bytes: Value) -> bool {
    let constant = if bytes.is(LLVMAnd) { bytes.operand(1) } else { bytes };
    constant.as_int().is_some_and(|it| it % GRANULE == 0)
}

fn is_bounded<'a>(bounds: &Bounds<'a, '_>, bytes: Value<'a>) -> bool {
    let interval = bounds.of(bytes);
    interval.0 >= 0 && interval.1 <= LARGEST_SIZE
}

fn unsafe_view_of(pointer: Value<'_>) -> Option<Value<'_>> {
    let mask = pointer.calls_intrinsic("llvm.ptrmask").then(|| pointer.operand(1).as_int())??;
    (mask as u64 & PROTECTED_BIT == 0 && mask.trailing_ones() >= TAG_SHIFT).then(|| pointer.operand(0))
}

/// Whether a tagging is a new allocation's, or restores some of the area from its lower end.
fn is_within_area<'a>(call: Value<'a>, Tagging { start, size, .. }: &Tagging<'a>) -> bool {
    match unsafe_view_of(*start) {
        Some(alloca) => is_dynamic_alloca(alloca) && usable_bytes(alloca) == Some(*size) && is_current(alloca, call),
        None => is_stack_pointer(*start, call) && (is_whole_area(*size, *start) || is_part_of_area(*size, *start)),
    }
}

/// The stack pointer may only go up, by the bytes that have just been restored.
fn restores_what_it_releases(restore: Value) -> Option<()> {
    let target = Some(restore.operand(0)).filter(|it| it.is(LLVMGetElementPtr) && it.operand_count() == 2)?;
    let (sp, bytes) = (target.operand(0), target.operand(1));
    let is_restored = |it| Tagging::of(it).is_some_and(|it| it.start == sp && it.size == bytes);
    (target.source_element_type().int_width() == Some(8)
        && is_stack_pointer(sp, restore)
        && is_part_of_area(bytes, sp)
        && following(sp).take_while(|&it| it != restore).any(is_restored))
    .then_some(())
}

/// Matches `umin(whole granules, top - sp)`.
fn is_part_of_area<'a>(bytes: Value<'a>, sp: Value<'a>) -> bool {
    bytes.calls_intrinsic("llvm.umin") && is_whole_granules(bytes.operand(0)) && is_whole_area(bytes.operand(1), sp)
}

/// Matches `top - sp`, where `top` is the stack pointer before any allocation.
fn is_whole_area<'a>(bytes: Value<'a>, sp: Value<'a>) -> bool {
    let pointer = |index| Some(bytes.operand(index)).filter(|it| it.is(LLVMPtrToInt)).map(|it| it.operand(0));
    let is_top = |top: Value<'a>| {
        top.calls_intrinsic("llvm.stacksave")
            && top.block().function().entry().instructions().take_while(|&it| !moves_stack(it)).any(|it| it == top)
    };
    bytes.is(LLVMSub) && pointer(1) == Some(sp) && pointer(0).is_some_and(is_top)
}

fn is_stack_pointer<'a>(value: Value<'a>, at: Value<'a>) -> bool {
    value.calls_intrinsic("llvm.stacksave") && is_current(value, at)
}

/// Whether the stack pointer is the same at `later` as after `earlier`.
fn is_current<'a>(earlier: Value<'a>, later: Value<'a>) -> bool {
    following(earlier).find(|&it| it == later || moves_stack(it)) == Some(later)
}

fn moves_stack(instruction: Value) -> bool {
    is_dynamic_alloca(instruction) || instruction.calls_intrinsic("llvm.stackrestore")
}

fn following(instruction: Value<'_>) -> impl Iterator<Item = Value<'_>> {
    std::iter::successors(instruction.next(), |it| it.next())
}
