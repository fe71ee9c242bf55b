//! Takes back the promises that an attack would break, wherever the code generator could use them against a proof.

use super::offsets::Offset;
use super::plan::{Action, Plan};
use super::pointers::Origin;
use super::states::{Cleaning, Kind};
use super::{Survey, carriers, ranges};
use crate::ir::Opcode::*;
use crate::ir::{AttributePlace, Block, Function, Module, Value};
use crate::program::Body;
use rustc_hash::{FxHashMap, FxHashSet};

const EXTENSIONS: [&str; 2] = ["zeroext", "signext"];

/// An address can be this much further off than its drift allows, and still be far from the protected tags.
const HARMLESS_OFFSET: u64 = 1 << 52;

const LONGEST_LOOK_BACK: usize = 32;

/// Deals with the analyzer's proofs, and with promises that could undo any mask.
pub fn withdraw<'a>(module: Module<'a>, body: &Body<'a>) {
    let (function, trust, builder) = (body.function, &body.classified.trust, module.builder());
    trust.guard_probes.iter().for_each(|&probe| body.instruction(probe).set_volatile());
    withdraw_upstream(module, function, trust.relied_on.iter().map(|&number| body.instruction(number)).collect());
    function.remove_attribute(AttributePlace::Function, "willreturn");
    function.remove_attribute(AttributePlace::Result, "range");
    for place in (0..function.ty().parameter_count()).map(AttributePlace::Parameter) {
        let extensions = EXTENSIONS.iter().filter(|_| trust.called_from_outside || trust.replaceable);
        extensions.chain(&["range", "returned"]).for_each(|name| function.remove_attribute(place, name));
    }
    for &instruction in &body.instructions {
        instruction.remove_metadata("range");
        if instruction.calls_intrinsic("llvm.assume") {
            instruction.erase();
        } else if instruction.is(LLVMUnreachable) && !follows_last_call(instruction) {
            builder.before(instruction).intrinsic("llvm.trap", &[], &[]);
        } else if instruction.is_call() {
            withdraw_from_result(instruction);
        } else {
            clear_spare_bits(module, instruction);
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
    let leaves = withdraw_from_indices(module, survey, integers);
    withdraw_upstream(module, survey.function, leaves);
}

/// Each integer comes with the bytes that one unit of it moves an address. Returns where the rules for bounds end.
///
/// With a broken promise, the code generator may use an operand where the program narrows it. That is harmless when
/// the operand is small too, and loops are compiled better when their counters keep their flags.
fn withdraw_from_indices<'a>(
    module: Module<'a>,
    survey: &Survey<'a>,
    mut integers: Vec<(Value<'a>, u64)>,
) -> Vec<Value<'a>> {
    let mut leaves = Vec::new();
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
            withdraw_flags(module, value);
        }
        if !ranges::has_rule(value) {
            leaves.push(value);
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
    leaves
}

/// The code generator follows known bits through any arithmetic, and from a store to a load of the same place.
fn withdraw_upstream<'a>(module: Module<'a>, function: Function<'a>, mut pending: Vec<Value<'a>>) {
    let (mut seen, mut stored) = (FxHashSet::default(), None);
    while let Some(value) = pending.pop() {
        if !value.is_instruction() || !seen.insert(value) {
            continue;
        }
        withdraw_flags(module, value);
        if value.is(LLVMLoad) {
            let stored = stored.get_or_insert_with(|| stored_by_address(function));
            pending.extend(stored.remove(&base(value.operand(0))).unwrap_or_default());
        } else if !value.is_call() || value.called_function().is_some_and(Function::is_intrinsic) {
            let carries_bits = |it: &Value| !it.ty().is_pointer() && !it.is(LLVMICmp) && !value.is(LLVMGetElementPtr);
            pending.extend(value.operands().filter(carries_bits));
        }
    }
}

fn stored_by_address<'a>(function: Function<'a>) -> FxHashMap<Value<'a>, Vec<Value<'a>>> {
    let mut stored: FxHashMap<_, Vec<_>> = FxHashMap::default();
    let stores = function
        .blocks()
        .flat_map(Block::instructions)
        .filter(|it| it.is(LLVMStore) && !it.operand(0).ty().is_pointer());
    stores.for_each(|store| stored.entry(base(store.operand(1))).or_default().push(store.operand(0)));
    stored
}

/// The pointer that an address is some offset from.
fn base(address: Value) -> Value {
    let bases = std::iter::successors(Some(address), |it| it.is(LLVMGetElementPtr).then(|| it.operand(0)));
    bases.take(16).last().unwrap_or(address)
}

fn withdraw_flags<'a>(module: Module<'a>, instruction: Value<'a>) {
    instruction.drop_poison_flags();
    freeze_if_partial(module, instruction);
    if ["llvm.ctlz", "llvm.cttz", "llvm.abs"].iter().any(|name| instruction.calls_intrinsic(name)) {
        instruction.set_operand(1, module.int_type(1).zero());
    }
}

fn withdraw_from_result(call: Value) {
    let callee = call.called_function();
    let remove = |place, name| {
        call.remove_call_attribute(place, name);
        callee.filter(|it| !it.is_intrinsic()).inspect(|it| it.remove_attribute(place, name));
    };
    remove(AttributePlace::Result, "range");
    if call.ty().is_pointer() {
        // The result would stand in for the argument, though only one of them may have been cleaned.
        (0..call.argument_count()).for_each(|index| remove(AttributePlace::Parameter(index), "returned"));
    } else if !callee.is_some_and(Function::has_body) {
        // A result that is only passed on keeps its extension, without which the call could be no tail call.
        let is_passed_on = call.next().is_some_and(|next| next.is(LLVMRet)) && call.has_one_use();
        for name in EXTENSIONS.into_iter().filter(|name| call.call_has_attribute(AttributePlace::Result, name)) {
            remove(AttributePlace::Result, name);
            if is_passed_on {
                call.add_call_attribute(AttributePlace::Result, name, 0);
            }
        }
    }
}

/// The code generator takes for granted that a narrow conversion fits, and that a stored `i1` is 0 or 1.
fn clear_spare_bits<'a>(module: Module<'a>, instruction: Value<'a>) {
    let ty = instruction.ty();
    let (Some(width @ ..64), Some(opcode)) = (ty.scalar().int_width(), instruction.opcode()) else { return };
    let wide = match opcode {
        LLVMFPToSI | LLVMFPToUI if width != 32 => {
            let register = ty.with_scalar(module.int_type(width.next_multiple_of(32)));
            module.builder().before(instruction).cast(LLVMFPToSI, instruction.operand(0), register)
        }
        LLVMLoad if width % 8 != 0 && !ty.is_vector() => {
            module.builder().before(instruction).load_like(module.int_type(width.next_multiple_of(8)), instruction)
        }
        _ => return,
    };
    instruction.replace_uses_with(module.builder().before(instruction).cast(LLVMTrunc, wide, ty));
    instruction.erase();
}

/// Hides what the code generator would conclude from an operand being legal. A remainder by 0 is the whole dividend,
/// and a narrow value is shifted in a 32-bit register, where too large an amount does not act as it does on its type.
fn freeze_if_partial<'a>(module: Module<'a>, instruction: Value<'a>) {
    let is_partial = match instruction.opcode() {
        Some(LLVMSDiv | LLVMURem | LLVMSRem) => !has_no_known_bits(instruction.operand(1), 3),
        Some(LLVMShl | LLVMLShr | LLVMAShr) => instruction.ty().int_width().is_some_and(|width| width < 32),
        _ => false,
    };
    if is_partial && !instruction.operand(1).is_constant() && !instruction.users().iter().all(|it| it.is(LLVMFreeze)) {
        let frozen = module.builder().after(instruction).freeze(instruction);
        instruction.replace_uses_if(frozen, |user| user != frozen);
    }
}

/// A load's bits are known when the code generator forwards a store to it, which it does only within a block.
fn has_no_known_bits(value: Value, depth: u8) -> bool {
    let any_of = |skipped| depth > 0 && value.operands().skip(skipped).any(|it| has_no_known_bits(it, depth - 1));
    match value.opcode().filter(|_| value.is_instruction()) {
        Some(LLVMLoad) => {
            let mut earlier = std::iter::successors(value.previous(), |it| it.previous());
            !earlier.by_ref().take(LONGEST_LOOK_BACK).any(|it| it.is(LLVMStore)) && earlier.next().is_none()
        }
        Some(LLVMCall) => !value.called_function().is_some_and(Function::is_intrinsic),
        Some(LLVMPHI) => any_of(0),
        Some(LLVMSelect) => any_of(1),
        _ => value.is_parameter(),
    }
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
