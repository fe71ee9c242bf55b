//! Checks that nothing is left by which llc could take a mask, a bound or a frame to be needless.

use super::body::Body;
use super::frames::Frame;
use super::tag_bits::{PROTECTED_BIT, TAG_SHIFT};
use super::{Condition, Violation, records};
use colorstack_llvm::ir::Opcode::*;
use colorstack_llvm::ir::{AttributeKind, AttributePlace, Function, MetadataKind, Module, Predicate, Type, Value};
use rustc_hash::FxHashSet;
use std::sync::LazyLock;

/// Every attribute that promises nothing about a value. Any other that a parameter or a result has is refused.
static CONVENTIONS: LazyLock<Vec<AttributeKind>> = LazyLock::new(|| {
    AttributeKind::all(
        "byval byref sret inreg nest inalloca preallocated alignstack elementtype immarg swiftself swiftasync swifterror",
    )
});
static EXTENSIONS: LazyLock<Vec<AttributeKind>> = LazyLock::new(|| AttributeKind::all("zeroext signext"));
static BY_VALUE_AND_ALIGN: LazyLock<Vec<AttributeKind>> = LazyLock::new(|| AttributeKind::all("byval align"));
static EFFECTS: LazyLock<Vec<AttributeKind>> = LazyLock::new(|| {
    AttributeKind::all(
        "noreturn willreturn mustprogress memory speculatable nosync nofree nocallback norecurse nocreateundeforpoison",
    )
});
static HINTS: LazyLock<Vec<MetadataKind>> = LazyLock::new(|| {
    MetadataKind::all(
        "dbg prof unpredictable nontemporal fpmath annotation nosanitize pcsections heapallocsite DIAssignID",
    )
});
const PARTIAL_WITH_PREDICATE: &str = "vp.udiv vp.sdiv vp.urem vp.srem vp.shl vp.lshr vp.ashr vp.fptosi vp.fptoui";
const RETURN_TWICE: [&str; 6] = ["setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp", "vfork", "getcontext"];

pub fn check_variables(module: Module<'_>) -> impl Iterator<Item = Violation<'_>> {
    let may_read = |user: Value| !user.is_call() || user.calls_intrinsic("llvm");
    let is_foldable = move |it: &Value| it.has_foldable_contents() && it.users().into_iter().any(may_read);
    module.variables().into_iter().filter(is_foldable).map(|it| Violation::at(it, Condition::UnmetClaim))
}

/// Declarations, unreachable blocks and the runtime are checked too.
pub fn check(function: Function<'_>) -> impl Iterator<Item = Violation<'_>> {
    let code =
        if function.has_attribute(AttributePlace::Function, "naked") { Vec::new() } else { function.instructions() };
    let faulty = [function.as_value()].into_iter().chain(code).filter(|&it| fault(it).is_some());
    faulty.map(move |it| Violation { function: Some(function), ..Violation::at(it, Condition::UnmetClaim) })
}

/// A `tail` or `musttail` call must not get an address in the frame that it releases.
pub fn check_tail_calls<'a>(body: &Body<'a>, frame: &Frame<'a>) -> Vec<Violation<'a>> {
    let is_protected = |value: &Value<'a>| match frame.tag_of(*value) {
        Some(tag) => u64::from(tag) << TAG_SHIFT & PROTECTED_BIT != 0,
        None => value.is(LLVMAlloca) && value.has_metadata("colorstack.safe"),
    };
    let hands_on = |user: Value| match user.opcode() {
        Some(LLVMGetElementPtr | LLVMPHI | LLVMSelect | LLVMFreeze | LLVMInsertValue | LLVMInsertElement) => true,
        Some(LLVMPtrToInt) => user.ty().scalar().bits() >= 64,
        Some(LLVMLoad) => false,
        _ => records::source(user).is_some() || user.calls_intrinsic("llvm.ptrmask"),
    };
    let mut pending: Vec<_> = body.instructions().map(|(_, it)| it).filter(is_protected).collect();
    let (mut seen, mut broken) = (FxHashSet::default(), Vec::new());
    while let Some(address) = pending.pop() {
        for user in address.users().into_iter().filter(|&user| body.id(user).is_some() && seen.insert(user)) {
            let is_jump = (user.is_tail() || user.is_must_tail()) && !user.calls_intrinsic("llvm");
            broken.extend(is_jump.then(|| Violation::at(user, Condition::UnmetClaim)));
            pending.extend(hands_on(user).then_some(user));
        }
    }
    broken
}

/// What is wrong with a value that one of the checks above has named.
pub fn explain(value: Value) -> &'static str {
    match fault(value) {
        Some(fault) => fault,
        None if value.is_call() => "a tail call gets the address of a local",
        None => "llc may fold a load from this constant to poison",
    }
}

fn fault(value: Value) -> Option<&'static str> {
    let faults: &[(&dyn Fn() -> bool, _)] = match value.as_function() {
        Some(function) => &[
            (&move || promises_by_attribute(value), "an attribute promises what an attack can break"),
            (&move || believes_in_finite_numbers(function), "floating-point numbers are promised to be finite"),
            (&move || believes_flag(function), "llc takes the byte around an `i1` argument to be 0 or 1"),
            (&move || has_undefined_null(function), "llc may take an access through null to be unreachable"),
        ],
        None if value.is_instruction() => &[
            (&|| value.has_poison_flags() && !is_for_debug_info(value), "a flag makes the result poison"),
            (&|| value.is_call() && promises_by_attribute(value), "an attribute promises what an attack can break"),
            (&|| value.metadata_kinds().iter().any(|it| !HINTS.contains(it)), "metadata makes a promise"),
            (&|| value.calls_intrinsic("llvm.assume"), "llc believes this assumption"),
            (&|| value.calls_intrinsic("llvm.lifetime"), "llc may give this allocation's memory to another"),
            (&|| value.takes_only_address(), "`ptrtoaddr` promises that no pointer is made from its result"),
            (&|| has_open_operand(value), "an operand is undef or poison"),
            (&|| is_partial(value), "the operation is undefined for some of its operands"),
            (&|| is_untrapped(value), "no trap comes before `unreachable`"),
            (&|| value.trap_function().is_some(), "llc takes the function that stands in for a trap not to return"),
            (&|| hides_second_return(value), "the call may return twice, and does not say so"),
        ],
        None => &[],
    };
    faults.iter().find(|(holds, _)| holds()).map(|&(_, fault)| fault)
}

/// `holder` is a function or a call. An extension is no promise on the side that makes it.
fn promises_by_attribute(holder: Value) -> bool {
    let function = holder.as_function();
    let (count, is_body) = match function {
        Some(function) => (function.ty().parameter_count(), function.has_body()),
        None => (holder.argument_count(), false),
    };
    let (by_value, align) = (BY_VALUE_AND_ALIGN[0], BY_VALUE_AND_ALIGN[1]);
    let promises_at = |place| {
        let (kinds, is_result) = (holder.attribute_kinds(place), place == AttributePlace::Result);
        let is_access = kinds.contains(&by_value) || !is_result && holder.calls_intrinsic("llvm");
        kinds.iter().any(|kind| {
            !(CONVENTIONS.contains(kind)
                || EXTENSIONS.contains(kind) && is_result == is_body
                || *kind == align && is_access)
        })
    };
    holder.attribute_kinds(AttributePlace::Function).iter().any(|kind| EFFECTS.contains(kind))
        || (0..count).map(AttributePlace::Parameter).chain([AttributePlace::Result]).any(promises_at)
}

fn believes_in_finite_numbers(function: Function) -> bool {
    let is_set = |key| function.string_attribute(AttributePlace::Function, key).is_some_and(|it| it == "true");
    is_set("no-nans-fp-math") || is_set("no-infs-fp-math")
}

fn believes_flag(function: Function) -> bool {
    let is_believed = |it: Value| it.ty().int_width() == Some(1) && !it.users().into_iter().all(hides_flag);
    records::is_marked(function, "colorstack.outside") && function.parameters().into_iter().any(is_believed)
}

/// Empty assembly that hands an `i1` on.
pub fn hides_flag(call: Value) -> bool {
    let is_empty = |callee: Value| callee.is_inline_asm() && callee.assembly_template().is_empty();
    call.is_call() && call.ty().int_width() == Some(1) && is_empty(call.callee())
}

fn has_undefined_null(function: Function) -> bool {
    let makes_address = |it: &Value| !it.is(LLVMICmp) && !it.is(LLVMRet) && !it.is_call();
    let has_null = |it: Value| it.operands().any(|operand| operand.ty().is_pointer() && operand.is_zero());
    let calls_null = |it: &Value| it.is_call() && it.callee().is_zero();
    !function.has_attribute(AttributePlace::Function, "null_pointer_is_valid")
        && function.instructions().into_iter().any(|it| makes_address(&it) && has_null(it) || calls_null(&it))
}

fn is_for_debug_info(value: Value) -> bool {
    let is_idle = |user: Value| user.calls_intrinsic("llvm.memset") && user.operand(2).is_zero();
    value.is(LLVMGetElementPtr) && value.operand(0).is(LLVMAlloca) && value.users().into_iter().all(is_idle)
}

fn has_open_operand(instruction: Value) -> bool {
    fn is_open(value: Value) -> bool {
        value.is_undefined() || value.is_composite() && value.operands().any(is_open)
    }
    if !instruction.is(LLVMShuffleVector) {
        return instruction.operands().any(is_open);
    }
    let (first, second) = (instruction.operand(0), instruction.operand(1));
    let is_open_lane =
        |lane: Option<u32>| lane.is_none_or(|it| u64::from(it) >= first.ty().length() && is_open(second));
    is_open(first) || instruction.shuffled_lanes().into_iter().any(is_open_lane)
}

fn is_partial(value: Value) -> bool {
    let (operand, bits) = (|index| value.operand(index), u64::from(value.ty().scalar().bits()));
    let is_among = |names: &str| names.split(' ').any(|name| value.calls_intrinsic(&format!("llvm.{name}")));
    match value.opcode() {
        Some(LLVMUDiv | LLVMURem) => !is_legal_divisor(operand(1), &[0]),
        Some(LLVMSDiv | LLVMSRem) => !is_legal_divisor(operand(1), &[0, -1]),
        Some(LLVMShl | LLVMLShr | LLVMAShr) => !is_below(operand(1), bits),
        Some(LLVMExtractElement) => !is_lane(operand(1), operand(0).ty()),
        Some(LLVMInsertElement) => !is_lane(operand(2), operand(0).ty()),
        Some(LLVMFPToSI | LLVMFPToUI) => true,
        Some(LLVMLoad) => has_spare_bits(value.ty()),
        Some(LLVMCall) if !value.calls_intrinsic("llvm") => false,
        Some(LLVMCall) if is_among("abs ctlz cttz experimental.cttz.elts") => !operand(1).is_zero(),
        Some(LLVMCall) if is_among(PARTIAL_WITH_PREDICATE) => true,
        Some(LLVMCall) if is_among("sshl.sat ushl.sat") => !is_below(operand(1), bits),
        Some(LLVMCall) if is_among("experimental.constrained.fptosi experimental.constrained.fptoui") => {
            bits < 32 || !bits.is_power_of_two()
        }
        _ => false,
    }
}

/// A constant without an illegal lane, or `y <= 1 ? 1 : y`, where a signed `y` is compared as `y + 1`.
fn is_legal_divisor(divisor: Value, illegal: &[i64]) -> bool {
    if let Some(lanes) = divisor.constant_lanes() {
        return !lanes.iter().any(|lane| illegal.contains(lane));
    }
    let is_one = |value: Value| value.constant_lanes().is_some_and(|lanes| lanes.iter().all(|&lane| lane == 1));
    if !divisor.is(LLVMSelect) || !divisor.operand(0).is(LLVMICmp) {
        return false;
    }
    let (test, original) = (divisor.operand(0), divisor.operand(2));
    let tested = test.operand(0);
    let is_moved = tested.is(LLVMAdd) && tested.operand(0) == original && is_one(tested.operand(1));
    test.predicate() == Predicate::LLVMIntULE
        && is_one(test.operand(1))
        && is_one(divisor.operand(1))
        && if illegal.contains(&-1) { is_moved } else { tested == original }
}

fn is_below(value: Value, limit: u64) -> bool {
    let is_capped = value.is(LLVMAnd) || value.calls_intrinsic("llvm.umin");
    let cap = if is_capped { value.operand(1) } else { value };
    cap.constant_lanes().is_some_and(|lanes| lanes.into_iter().all(|lane| (lane as u64) < limit))
}

/// A scalable vector's last lane is `vscale * length - 1`.
fn is_lane(index: Value, vector: Type) -> bool {
    let is_last = |last: Value| {
        let length = (last.is(LLVMSub) && last.operand(1).as_int() == Some(1)).then(|| last.operand(0));
        length
            .filter(|it| it.is(LLVMMul) && it.operand(0).calls_intrinsic("llvm.vscale"))
            .is_some_and(|it| vector.is_scalable() && it.operand(1).as_int() == Some(vector.length() as i64))
    };
    is_below(index, vector.length()) || index.calls_intrinsic("llvm.umin") && is_last(index.operand(1))
}

fn has_spare_bits(ty: Type) -> bool {
    match ty {
        _ if ty.is_scalable() => false,
        _ if ty.is_struct() => ty.fields().into_iter().any(has_spare_bits),
        _ if ty.is_array() => has_spare_bits(ty.element()),
        _ if ty.is_vector() => !(u64::from(ty.element().bits()) * ty.length()).is_multiple_of(8),
        _ => !ty.bits().is_multiple_of(8),
    }
}

fn is_untrapped(value: Value) -> bool {
    value.is(LLVMUnreachable) && !value.previous().is_some_and(|it| it.calls_intrinsic("llvm.trap"))
}

fn hides_second_return(call: Value) -> bool {
    call.called_name().is_some_and(|name| RETURN_TWICE.contains(&&*name))
        && !call.call_has_attribute(AttributePlace::Function, "returns_twice")
}
