//! Takes back the promises that an attack would break, wherever the code generator could use them against a proof.

use super::offsets::Offset;
use super::plan::{Action, Plan};
use super::pointers::Origin;
use super::states::{Cleaning, Kind};
use super::{Survey, carriers, ranges};
use crate::ir::Opcode::*;
use crate::ir::{AttributePlace, Module, Value};
use crate::program::Body;
use rustc_hash::FxHashMap;

/// An address can be this much further off than its drift allows, and still be far from the protected tags.
const HARMLESS_OFFSET: u64 = 1 << 52;

/// Deals with the analyzer's proofs, and with promises that could undo any mask.
pub fn withdraw<'a>(module: Module<'a>, body: &Body<'a>) {
    let (function, trust, builder) = (body.function, &body.classified.trust, module.builder());
    trust.guard_probes.iter().for_each(|&probe| body.instruction(probe).set_volatile());
    for instruction in trust.relied_on.iter().map(|&number| body.instruction(number)) {
        withdraw_all(module, instruction);
        compute_exactly(module, instruction);
    }
    function.remove_attribute(AttributePlace::Function, "willreturn");
    function.remove_attribute(AttributePlace::Result, "range");
    for index in 0..function.ty().parameter_count() {
        ["range", "returned"].iter().for_each(|name| function.remove_attribute(AttributePlace::Parameter(index), name));
    }
    for &instruction in body.instructions.iter().filter(|it| !it.is_erased()) {
        if instruction.calls_intrinsic("llvm.assume") {
            instruction.erase();
        } else if instruction.is(LLVMUnreachable) && !follows_last_call(instruction) {
            builder.before(instruction).intrinsic("llvm.trap", &[], &[]);
        } else if instruction.ty().scalar().int_width().is_some_and(|width| width > 32) {
            // Bits that are thought to be zero need no mask.
            withdraw_range(instruction);
        } else if instruction.is_call() && instruction.ty().is_pointer() {
            withdraw_returned(instruction);
        }
    }
}

/// Deals with the bounds and the walks that a plan uses in place of masks.
pub fn withdraw_for_plan<'a>(module: Module<'a>, survey: &Survey<'a>, plan: &Plan<'a>) {
    let relying = survey.uses.iter().zip(&plan.actions).filter(|(_, it)| matches!(it, Action::Rely | Action::Twin));
    let mut pointers: Vec<_> = relying.map(|(used, _)| used.pointer).collect();
    pointers.extend((0..plan.keeps.len()).filter(|&id| !plan.keeps[id].is_empty()));
    let bounded = survey.carriers.iter().filter(|carrier| carriers::is_bounded(survey, carrier));
    let mut integers: Vec<_> =
        bounded.map(|carrier| (carrier.instruction.operand(carrier.operand), u64::MAX)).collect();
    let mut is_seen = vec![false; plan.states.len()];
    while let Some(id) = pointers.pop() {
        let (pointer, state) = (&survey.pointers.nodes[id], plan.states[id]);
        if std::mem::replace(&mut is_seen[id], true)
            || state.kind == Kind::Protected
            || state.cleaning == Cleaning::Itself
        {
            continue;
        }
        pointers.extend(pointer.inputs.iter().map(|&(input, _)| input));
        match pointer.origin {
            Origin::Walked { access, distance } if distance > 0 => access.set_volatile(),
            Origin::Offset { .. } if pointer.value.is(LLVMGetElementPtr) => {
                integers.extend(Offset::of(module, pointer.value).terms)
            }
            _ => {}
        }
    }
    withdraw_from_indices(module, survey, integers);
}

/// Each integer comes with the bytes that one unit of it moves an address.
///
/// With a broken promise, the code generator may use an operand where the program narrows it. That is harmless when
/// the operand is small too, and loops are compiled better when their counters keep their flags.
fn withdraw_from_indices<'a>(module: Module<'a>, survey: &Survey<'a>, mut integers: Vec<(Value<'a>, u64)>) {
    let magnitude = |value| survey.ranges.magnitude(value);
    let mut scales = FxHashMap::default();
    while let Some((value, scale)) = integers.pop() {
        let scale = scale.checked_next_power_of_two().unwrap_or(u64::MAX);
        if !value.is_instruction() || scales.get(&value).is_some_and(|&known| known >= scale) {
            continue;
        }
        scales.insert(value, scale);
        let opcode = value.opcode().expect("an instruction");
        let wide = if opcode == LLVMTrunc { value.operand(0) } else { value };
        if wide.ty().int_width() != Some(64) || magnitude(wide).saturating_mul(scale) > HARMLESS_OFFSET {
            withdraw_all(module, value);
        }
        if !ranges::has_rule(value) {
            withdraw_range(value);
            continue;
        }
        let factor = match (opcode, || value.operand(1).as_int()) {
            (LLVMMul, constant) => constant().map(i64::unsigned_abs),
            (LLVMShl, constant) => constant().and_then(|amount| 1u64.checked_shl(amount.try_into().ok()?)),
            // These make a small negative number large.
            (LLVMLShr | LLVMUDiv, _) => None,
            _ => Some(1),
        };
        let operands = value.operands().filter(|operand| operand.ty().int_width() > Some(1));
        integers.extend(operands.map(|operand| (operand, factor.unwrap_or(u64::MAX).saturating_mul(scale))));
        if opcode == LLVMPHI && magnitude(value) < 1 << 63 {
            survey.walks.travel(&survey.flow, value, &magnitude).inspect(|travel| travel.access.set_volatile());
        }
    }
}

fn withdraw_all<'a>(module: Module<'a>, instruction: Value<'a>) {
    instruction.drop_poison_flags();
    withdraw_range(instruction);
    if ["llvm.ctlz", "llvm.cttz", "llvm.abs"].iter().any(|name| instruction.calls_intrinsic(name)) {
        instruction.set_operand(1, module.int_type(1).zero());
    }
}

fn withdraw_range(instruction: Value) {
    instruction.remove_metadata("range");
    if instruction.is_call() {
        instruction.remove_call_attribute(AttributePlace::Result, "range");
        instruction.called_function().inspect(|callee| callee.remove_attribute(AttributePlace::Result, "range"));
    }
}

/// The code generator would use the result in place of the argument, though only one of them may have been cleaned.
fn withdraw_returned(call: Value) {
    for place in (0..call.argument_count()).map(AttributePlace::Parameter) {
        call.remove_call_attribute(place, "returned");
        call.called_function()
            .filter(|callee| !callee.is_intrinsic())
            .inspect(|callee| callee.remove_attribute(place, "returned"));
    }
}

/// Makes sure that a narrow result has no other bits in its register than those that its type allows.
fn compute_exactly<'a>(module: Module<'a>, instruction: Value<'a>) {
    let (Some(width @ ..32), Some(opcode)) = (instruction.ty().int_width(), instruction.opcode()) else { return };
    let builder = module.builder();
    builder.before(instruction);
    let wide = match opcode {
        LLVMFPToSI | LLVMFPToUI => builder.cast(LLVMFPToSI, instruction.operand(0), module.int_type(32)),
        LLVMLoad if width % 8 != 0 && width < 8 => builder.load_like(module.int_type(8), instruction),
        LLVMShl | LLVMLShr | LLVMAShr if !instruction.operand(1).is_constant() => {
            let frozen = builder.after(instruction).freeze(instruction);
            return instruction.replace_uses_if(frozen, |user| user != frozen);
        }
        _ => return,
    };
    // Without the freeze, the two steps would be folded back into one.
    instruction.replace_uses_with(builder.cast(LLVMTrunc, builder.freeze(wide), instruction.ty()));
    instruction.erase();
}

fn follows_last_call(unreachable: Value) -> bool {
    let never_returns = |call: Value| {
        call.is_call()
            && (call.callee().is_inline_asm() || call.call_has_attribute(AttributePlace::Function, "noreturn"))
    };
    match unreachable.previous() {
        Some(previous) => never_returns(previous),
        None => {
            let earlier = unreachable.block().predecessors();
            !earlier.is_empty()
                && earlier.iter().all(|block| block.terminator().is(LLVMInvoke) && never_returns(block.terminator()))
        }
    }
}
