//! Gives the program its own copy of each C++ inline function and template instance, so that the body is final.
//!
//! The linker could otherwise choose another object's copy. No other object needs this one, since each has its own.

use crate::ir::Linkage::*;
use crate::ir::{Function, Module, Value};
use rustc_hash::{FxHashMap, FxHashSet};

pub fn make_private(module: Module) {
    let with_linkage = |linkage| module.functions().into_iter().filter(move |function| function.linkage() == linkage);
    let mut members: FxHashMap<_, usize> = FxHashMap::default();
    module.symbols().into_iter().filter_map(Value::comdat).for_each(|group| *members.entry(group).or_default() += 1);
    for function in with_linkage(LLVMLinkOnceODRLinkage) {
        let is_alone = function.as_value().comdat().is_none_or(|group| members[&group] == 1);
        // The labels must be the same in every object, since a shared table may hold them.
        if is_alone && !is_compared(function.as_value()) && labels(function).is_empty() {
            function.as_value().make_private_copy();
        }
    }
    // A link-time optimiser makes such a function private all the same. Another copy's table would lead out of it.
    for table in with_linkage(LLVMInternalLinkage).flat_map(|function| tables_of(labels(function))) {
        if matches!(table.global_linkage(), LLVMLinkOnceODRLinkage | LLVMWeakODRLinkage) {
            table.make_private_copy();
        }
    }
}

/// The same for a linked program that goes on offering its copies to other objects, by aliases. Virtual tables count too.
pub fn prefer_own_copies(module: Module) {
    let is_inline = |symbol: &Value| symbol.global_linkage() == LLVMLinkOnceODRLinkage;
    let can_be_own = |symbol: &Value| match symbol.as_function() {
        Some(function) => !is_compared(*symbol) && !stores_labels(function),
        None => symbol.is_constant_variable() && symbol.has_unnamed_address(),
    };
    let keep_own = |symbol: Value<'_>| {
        let (name, binding) = (symbol.name_bytes().to_vec(), symbol.binding());
        symbol.make_private_copy();
        symbol.rename(&[&name, b".local".as_slice()].concat());
        module.add_alias(symbol, &name).bind(&binding);
    };
    module.symbols().into_iter().filter(is_inline).filter(can_be_own).for_each(keep_own);
    let own = module.functions().into_iter().filter(|function| function.linkage() == LLVMInternalLinkage);
    own.flat_map(|function| tables_of(labels(function))).filter(is_inline).for_each(keep_own);
}

/// Whether it may put its labels in static variables, which other objects share.
pub fn stores_labels(function: Function) -> bool {
    fn is_stored(label: Value) -> bool {
        label.users().into_iter().any(|user| user.is_instruction() || !user.is_global() && is_stored(user))
    }
    labels(function).into_iter().any(is_stored)
}

/// An address that the program can compare must be the same in every object.
fn is_compared(function: Value) -> bool {
    !function.has_unnamed_address() && !function.users().into_iter().all(|user| user.only_calls(function))
}

fn labels(function: Function<'_>) -> Vec<Value<'_>> {
    function.as_value().users().into_iter().filter(|user| user.is_block_address()).collect()
}

/// The variables whose initial values hold these constants.
fn tables_of(mut pending: Vec<Value<'_>>) -> Vec<Value<'_>> {
    let (mut tables, mut seen) = (Vec::new(), FxHashSet::default());
    while let Some(value) = pending.pop() {
        if value.is_variable() {
            tables.push(value);
        } else if value.is_constant() && !value.is_global() {
            pending.extend(value.users().into_iter().filter(|&user| seen.insert(user)));
        }
    }
    tables
}
