//! Checks that tagged slots are padded and guarded for as long as the function works, and that every exit restores
//! their tags.
//!
//! The frame is cut into segments wherever a slot, a guard or a tagging begins or ends, so that a segment has one tag
//! at a time. Which pointer an instruction uses does not matter: any access or call may reach any slot.

mod dynamic;
mod layout;
mod rules;
mod tagging;

pub use layout::Frame;
pub use tagging::Tagging;

use super::body::{Body, Id};
use super::bounds::Bounds;
use super::defined::hides_flag;
use super::program::Program;
use super::records::is_runtime;
use super::{Condition, Violation};
use colorstack_llvm::ir::Opcode::*;
use colorstack_llvm::ir::{AttributePlace, Value};
use layout::{Class, GRANULE, is_empty_write};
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
    if program.runs_without_mte {
        // The intrinsic may also be the program's own, for other memory.
        let is_ours = |call: Value<'a>, start| {
            !call.calls_intrinsic("llvm.aarch64") || frame.place_of(start).is_some() || dynamic::is_in_area(start)
        };
        let needs_mte = |&call: &Value<'a>| Tagging::of(call).is_some_and(|it| it.needs_mte && is_ours(call, it.start));
        let unconditional = body.instructions().map(|(_, it)| it).filter(needs_mte);
        broken.extend(unconditional.map(|it| Violation::at(it, Condition::BadTagging)));
    }
    // Tags cannot be judged against a layout that is itself wrong.
    let is_misread = frame.violations.iter().any(|it| it.instruction == frame.alloca);
    if is_misread || frame.slots.is_empty() && runs.is_empty() && !is_dynamic {
        return broken;
    }
    state_layout(&mut facts, body, frame, &runs);
    state_code(&mut facts, body);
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
    let Some(alloca) = frame.alloca.and_then(|alloca| body.id(alloca)) else { return };
    let guards = frame.slots.iter().map(|slot| slot.guards()).collect::<Vec<_>>();
    let ranges = frame.slots.iter().map(|slot| &slot.bytes).chain(guards.iter().flatten());
    let mut cuts: Vec<i64> =
        ranges.chain(runs.iter().map(|run| &run.bytes)).flat_map(|it| [it.start, it.end]).collect();
    cuts.sort_unstable();
    cuts.dedup();
    let segment = |offset| cuts.partition_point(|&cut| cut < offset) as Segment;
    let segments = |bytes: &Range<i64>| segment(bytes.start)..segment(bytes.end);

    for (slot, guards) in frame.slots.iter().zip(&guards) {
        facts.extend(segments(&slot.bytes).map(|segment| Occupies(alloca, segment, slot.tag)));
        if slot.class == Class::Guarded {
            facts.extend(guards.iter().flat_map(segments).map(|segment| Guards(alloca, segment, slot.tag)));
        }
    }
    for run in runs {
        let block = body.block_of(body.value(run.at));
        facts.extend(segments(&run.bytes).map(|segment| Tags(run.at, block, segment, run.tag)));
    }
}

fn state_code(facts: &mut Facts, body: &Body) {
    for (info, block) in body.blocks.iter().zip(0..) {
        facts.extend(info.successors.iter().map(|&next| Edge(block, next)));
        let (end, mut work) =
            (info.instructions.end - 1, info.instructions.clone().filter(|&id| works(body.value(id))));
        if block == 0 {
            facts.extend([Begins(work.clone().next().unwrap_or(end))]);
        }
        let last =
            work.next_back().and_then(|id| if leaves_frame(body.value(id)) { work.next_back() } else { Some(id) });
        facts.extend(last.map(|id| Works(id, block)));
        facts.extend(body.value(end).is(LLVMRet).then_some(Returns(end, block)));
    }
}

/// Whether an instruction may use a slot, or let another thread do so.
fn works(instruction: Value) -> bool {
    const IDLE: [&str; 5] = ["llvm.dbg", "llvm.fake.use", "llvm.ptrmask", "llvm.stacksave", "llvm.umin"];
    if !instruction.is_call() {
        let opcode = instruction.opcode();
        return matches!(
            opcode,
            Some(LLVMLoad | LLVMStore | LLVMAtomicRMW | LLVMAtomicCmpXchg | LLVMVAArg | LLVMFence)
        );
    }
    let is_idle = IDLE.iter().any(|name| instruction.calls_intrinsic(name))
        || instruction.called_function().is_some_and(|it| is_runtime(it) && it.name() == "__colorstack_require_mte");
    !is_idle && !hides_flag(instruction) && !is_empty_write(instruction) && Tagging::of(instruction).is_none()
}

/// A call that `llc` may make after the frame has gone.
fn leaves_frame(call: Value) -> bool {
    let copies = |index| call.call_has_attribute(AttributePlace::Parameter(index), "byval");
    (call.is_tail() || call.is_must_tail()) && !(0..call.argument_count()).any(copies)
}

fn is_restored_by_unwinder(body: &Body) -> bool {
    let function = body.function;
    let personality = function.personality().and_then(Value::as_function);
    let restores = personality.is_some_and(|it| is_runtime(it) && it.name().starts_with("__colorstack_personality"));
    let has_record = function.string_attribute(AttributePlace::Function, "frame-pointer").is_some_and(|it| it == "all");
    restores && has_record
}
