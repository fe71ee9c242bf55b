//! Finds the outside functions that no call can hand a stack address. Only the reports care.

use colorstack_facts::Program;
use colorstack_llvm::ir::{Function, Module, Type, Value};
use colorstack_reports::{OutsideFunction, OutsideKind, PointerFree};
use std::collections::HashSet;

/// The names of the functions that take no pointer, by their own types and by those of all their calls.
pub fn names(module: Module) -> HashSet<String> {
    let pointer_bits = 8 * module.size_of(module.pointer_type()).unwrap_or(0);
    let is_plain = |value: Value| !may_hold_address(value.ty(), pointer_bits);
    let takes_none = |function: &Function| {
        let mut calls = function.as_value().users().into_iter().filter(|it| it.called_function() == Some(*function));
        !function.ty().is_variadic()
            && function.parameters().into_iter().all(is_plain)
            && calls.all(|call| !call.called_type().is_variadic() && handed_over(call).all(is_plain))
    };
    let functions = module.functions().into_iter().filter(|function| !function.is_intrinsic());
    functions.filter(takes_none).map(|function| function.name().into_owned()).collect()
}

/// Those of `outside` that are neither analysed nor modelled, and are among `names`.
pub fn among(outside: &[OutsideFunction], names: &HashSet<String>, program: &Program) -> Vec<PointerFree> {
    let unanalysed = outside.iter().filter(|it| matches!(it.kind, OutsideKind::Unknown | OutsideKind::Replaceable));
    let (free, listed): (Vec<_>, Vec<_>) = unanalysed.partition(|it| names.contains(&it.name));
    let brings_code = |function: &OutsideFunction| !program.models.is_c_library(&function.name);
    let is_unexplained = !program.boundary.closed && !listed.into_iter().any(brings_code);
    free.into_iter().map(|it| PointerFree { name: it.name.clone(), opens: is_unexplained && brings_code(it) }).collect()
}

/// A call's arguments, the operands of its bundles, and the blocks that it may go on to.
fn handed_over(call: Value) -> impl Iterator<Item = Value> {
    call.operands().take(call.operand_count() as usize - 1)
}

/// Integers count unless they are too narrow for an address. In an aggregate, several narrow ones could share one.
fn may_hold_address(ty: Type, pointer_bits: u64) -> bool {
    let counts = |part: Type| {
        let part = part.scalar();
        part.is_pointer() || part.int_width().is_some() || part.is_struct() || part.is_array()
    };
    match ty.int_width() {
        Some(bits) => u64::from(bits) >= pointer_bits,
        None if ty.is_struct() => ty.fields().into_iter().any(counts),
        None if ty.is_array() => counts(ty.element()),
        None => counts(ty),
    }
}
