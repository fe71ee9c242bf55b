//! Flags, attributes and metadata. What is not listed as harmless is taken for a promise, which an attack may break.

use crate::ir::AttributePlace::{self, Parameter};
use crate::ir::{AttributeKind, Function, MetadataKind, Opcode, Value};
use std::sync::LazyLock;

/// These say how a value is passed, not what it is.
static PASSING: LazyLock<Vec<AttributeKind>> = LazyLock::new(|| {
    AttributeKind::all(
        "alignstack byref byval elementtype immarg inalloca inreg nest preallocated sret swiftasync swifterror swiftself",
    )
});
/// The side that gives a value fulfils these; the side that takes it would believe them.
static EXTENSIONS: LazyLock<Vec<AttributeKind>> = LazyLock::new(|| AttributeKind::all("signext zeroext"));
static ALIGNMENT: LazyLock<Vec<AttributeKind>> = LazyLock::new(|| AttributeKind::all("align"));
static BY_VALUE: LazyLock<Vec<AttributeKind>> = LazyLock::new(|| AttributeKind::all("byval"));
/// A function's other attributes are orders to the code generator.
static BEHAVIOUR: LazyLock<Vec<AttributeKind>> = LazyLock::new(|| {
    AttributeKind::all(
        "memory mustprogress nocallback nocreateundeforpoison nofree norecurse noreturn nosync speculatable willreturn",
    )
});
const ONLY_FINITE_NUMBERS: [&str; 2] = ["no-infs-fp-math", "no-nans-fp-math"];
static HINTS: LazyLock<Vec<MetadataKind>> = LazyLock::new(|| {
    MetadataKind::all(
        "DIAssignID annotation dbg fpmath heapallocsite nontemporal nosanitize pcsections prof unpredictable",
    )
});

pub fn is_only_a_promise(instruction: Value) -> bool {
    instruction.calls_intrinsic("llvm.assume") || instruction.calls_intrinsic("llvm.experimental.noalias.scope.decl")
}

pub fn withdraw_from_function(function: Function) {
    let (value, is_defined) = (function.as_value(), function.has_body());
    withdraw_behaviour(value);
    withdraw_from_value(value, AttributePlace::Result, is_defined);
    (0..function.ty().parameter_count()).for_each(|index| withdraw_from_value(value, Parameter(index), !is_defined));
    ONLY_FINITE_NUMBERS.iter().for_each(|key| function.remove_string_attribute(AttributePlace::Function, key));
    if is_defined {
        // Otherwise a path to an access through null counts as one that is never taken.
        function.add_attribute(AttributePlace::Function, "null_pointer_is_valid", 0);
    }
}

pub fn withdraw_from_instruction(instruction: Value) {
    if !is_for_debug_info(instruction) {
        instruction.drop_poison_flags();
    }
    let promised = instruction.metadata_kinds().into_iter().filter(|kind| !HINTS.contains(kind));
    promised.for_each(|kind| instruction.remove_metadata_kind(kind));
    if instruction.is_call() {
        withdraw_behaviour(instruction);
        withdraw_from_value(instruction, AttributePlace::Result, false);
        (0..instruction.argument_count()).for_each(|index| withdraw_from_value(instruction, Parameter(index), true));
    }
}

fn withdraw_behaviour(holder: Value) {
    let promised = holder.attribute_kinds(AttributePlace::Function).into_iter().filter(|kind| BEHAVIOUR.contains(kind));
    promised.for_each(|kind| holder.remove_attribute_kind(AttributePlace::Function, kind));
}

/// `holder` is a function or a call, and `is_given` says that this module supplies the value.
fn withdraw_from_value(holder: Value, place: AttributePlace, is_given: bool) {
    let kinds = holder.attribute_kinds(place);
    // There, `align` describes an access, as it does on a load, and says nothing of the pointer's bits.
    let is_accessed = kinds.contains(&BY_VALUE[0])
        || place != AttributePlace::Result && holder.called_function().is_some_and(Function::is_intrinsic);
    let is_harmless = |kind: &AttributeKind| {
        PASSING.contains(kind) || is_given && EXTENSIONS.contains(kind) || is_accessed && ALIGNMENT.contains(kind)
    };
    kinds.iter().filter(|kind| !is_harmless(kind)).for_each(|&kind| holder.remove_attribute_kind(place, kind));
}

/// The place of a variable in a tagged frame. Debug info needs its `inbounds`, and no code uses it.
fn is_for_debug_info(instruction: Value) -> bool {
    let is_empty_write = |user: Value| user.calls_intrinsic("llvm.memset") && user.operand(2).is_zero();
    instruction.is(Opcode::LLVMGetElementPtr)
        && instruction.operand(0).is(Opcode::LLVMAlloca)
        && instruction.users().into_iter().all(is_empty_write)
}
