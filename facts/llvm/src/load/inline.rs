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
        // An address that the program can compare must be the same in every object.
        let is_compared = !function.has_unnamed_address() && !is_only_called(function.as_value());
        // So must the labels, which a shared table may hold.
        if is_alone && !is_compared && labels(function).is_empty() {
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

fn is_only_called(function: Value) -> bool {
    function.users().into_iter().all(|user| user.only_calls(function))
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
