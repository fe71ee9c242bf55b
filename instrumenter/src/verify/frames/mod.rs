//! Checks that tagged slots are padded and guarded, and that every exit restores their tags.
//!
//! The frame is cut into segments wherever a slot, a guard or a tagging begins or ends, so that a segment has one tag
//! at a time. The rules then follow the tags that each segment may have along every path.

mod dynamic;
mod layout;
mod rules;
mod tagging;

pub use layout::Frame;
pub use tagging::Tagging;

use super::body::{Body, Id};
use super::bounds::Bounds;
use super::program::Program;
use super::records::is_runtime;
use super::{Condition, Violation};
use crate::ir::Opcode::*;
use crate::ir::{AttributePlace, Value};
use layout::{Class, GRANULE};
use rules::*;
use std::ops::Range;

/// Granules of the frame that an instruction gives a tag.
struct Run {
    at: Id,
    bytes: Range<i64>,
    tag: u8,
}

pub fn check<'a>(
    program: &Program<'a>,
    body: &Body<'a>,
    bounds: &Bounds<'a, '_>,
    frame: &Frame<'a>,
) -> Vec<Violation<'a>> {
    let mut broken = frame.violations.clone();
    let mut facts = Facts::default();
    let runs = runs(body, frame, &mut broken);
    let is_dynamic = dynamic::state(&mut facts, bounds, frame, &mut broken);
    if frame.slots.is_empty() && runs.is_empty() && !is_dynamic {
        return broken;
    }
    state_layout(&mut facts, body, frame, &runs);
    state_code(&mut facts, body, frame);
    broken.extend(conclude(facts).into_iter().map(|(at, condition)| Violation::at(body.value(at), condition)));

    if program.unwinds && !is_restored_by_unwinder(body) {
        broken.push(Violation::at(body.function.as_value(), Condition::UnrestoredOnUnwind));
    }
    broken
}

fn runs<'a>(body: &Body<'a>, frame: &Frame<'a>, broken: &mut Vec<Violation<'a>>) -> Vec<Run> {
    let mut runs = Vec::new();
    for (at, instruction) in body.instructions() {
        let Some(tagging) = Tagging::of(instruction) else { continue };
        let Some(place) = frame.place_of(tagging.start) else { continue };
        let bytes = place.offset..place.offset.saturating_add(tagging.size.as_int().unwrap_or(-1));
        let is_whole = bytes.start % GRANULE == 0 && bytes.end % GRANULE == 0;
        if is_whole && 0 <= bytes.start && bytes.start <= bytes.end && bytes.end <= frame.size {
            runs.push(Run { at, bytes, tag: place.tag });
        } else {
            broken.push(Violation::at(instruction, Condition::BadTagging));
        }
    }
    runs
}

fn state_layout(facts: &mut Facts, body: &Body, frame: &Frame, runs: &[Run]) {
    let guards = frame.slots.iter().map(|slot| frame.guards(slot)).collect::<Vec<_>>();
    let ranges = frame.slots.iter().map(|slot| &slot.bytes).chain(guards.iter().flatten());
    let mut cuts: Vec<i64> =
        ranges.chain(runs.iter().map(|run| &run.bytes)).flat_map(|it| [it.start, it.end]).collect();
    cuts.sort_unstable();
    cuts.dedup();
    let segment = |offset| cuts.partition_point(|&cut| cut < offset) as Segment;
    let segments = |bytes: &Range<i64>| segment(bytes.start)..segment(bytes.end);

    for ((slot, guards), index) in frame.slots.iter().zip(&guards).zip(0..) {
        facts.extend(segments(&slot.bytes).map(|segment| Occupies(index, segment, slot.tag)));
        if slot.class == Class::Guarded {
            facts.extend(guards.iter().flat_map(segments).map(|segment| Guards(index, segment, slot.tag)));
        }
    }
    for run in runs {
        let block = body.block_of(body.value(run.at));
        facts.extend(segments(&run.bytes).map(|segment| Tags(run.at, block, segment, run.tag)));
    }
}

fn state_code<'a>(facts: &mut Facts, body: &Body<'a>, frame: &Frame<'a>) {
    for (info, block) in body.blocks.iter().zip(0..) {
        facts.extend(info.successors.iter().map(|&next| Edge(block, next)));
        for (at, instruction) in info.instructions.clone().map(|id| (id, body.value(id))) {
            let ids = |values: Vec<Value<'a>>| {
                values.into_iter().filter(|it| it.ty().is_pointer()).filter_map(|it| body.id(it))
            };
            if let Some(slot) = frame.slot_of(instruction) {
                facts.extend([SlotPointer(at, slot)]);
                continue;
            }
            facts.extend(ids(inputs(body, instruction)).map(|input| Derives(input, at)));
            facts.extend(ids(accessed(instruction)).map(|pointer| Accesses(at, block, pointer)));
            if instruction.is(LLVMRet) {
                facts.extend([Returns(at, block)]);
            }
            if instruction.is_call() && instruction.call_has_attribute(AttributePlace::Function, "returns_twice") {
                facts.extend([ReturnsTwice(at, block)]);
            }
        }
    }
}

/// The pointers that an instruction's result points into the same object as.
fn inputs<'a>(body: &Body<'a>, instruction: Value<'a>) -> Vec<Value<'a>> {
    if instruction.is(LLVMGetElementPtr) || instruction.calls_intrinsic("llvm.ptrmask") {
        vec![instruction.operand(0)]
    } else {
        body.choices(instruction)
    }
}

fn accessed(instruction: Value<'_>) -> Vec<Value<'_>> {
    let arguments = || instruction.operands().take(instruction.argument_count() as usize).collect();
    match instruction.opcode() {
        Some(LLVMLoad | LLVMAtomicRMW | LLVMAtomicCmpXchg) => vec![instruction.operand(0)],
        Some(LLVMStore) => vec![instruction.operand(1)],
        _ if !instruction.is_call() || instruction.callee().is_inline_asm() => Vec::new(),
        _ => match instruction.called_name() {
            Some(name) if name.starts_with("llvm.") && !name.starts_with("llvm.mem") => Vec::new(),
            _ => arguments(),
        },
    }
}

fn is_restored_by_unwinder(body: &Body) -> bool {
    let function = body.function;
    let personality = function.personality().and_then(Value::as_function);
    let restores = personality.is_some_and(|it| is_runtime(it) && it.name().starts_with("__colorstack_personality"));
    let has_record = function.string_attribute(AttributePlace::Function, "frame-pointer").is_some_and(|it| it == "all");
    restores && has_record
}
