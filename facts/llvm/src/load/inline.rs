//! Gives the program its own copy of each C++ inline function and template instance, so that the body is final.
//!
//! The linker could otherwise choose another object's copy. No other object needs this one, since each has its own.

use super::ffi;
use inkwell::module::{Linkage, Module};
use inkwell::values::{FunctionValue, UnnamedAddress};
use rustc_hash::FxHashMap;

pub fn make_private(module: &Module) {
    let functions = || module.get_functions().map(FunctionValue::as_global_value);
    let mut members: FxHashMap<_, usize> = FxHashMap::default();
    functions()
        .chain(module.get_globals())
        .filter_map(ffi::comdat)
        .for_each(|group| *members.entry(group).or_default() += 1);
    for function in functions().filter(|function| function.get_linkage() == Linkage::LinkOnceODR) {
        let is_alone = ffi::comdat(function).is_none_or(|group| members[&group] == 1);
        // An address that the program can compare must be the same in every object.
        let is_compared = function.get_unnamed_address() != UnnamedAddress::Global && !ffi::is_only_called(function);
        // So must the labels, which a shared table may hold.
        if is_alone && !is_compared && ffi::label_tables(function).is_none() {
            ffi::leave_comdat(function);
            function.set_linkage(Linkage::Internal);
        }
    }
    // A link-time optimiser makes such a function private all the same. Another copy's table would lead out of it.
    let private = functions().filter(|function| function.get_linkage() == Linkage::Internal);
    for table in private.filter_map(ffi::label_tables).flatten() {
        if matches!(table.get_linkage(), Linkage::LinkOnceODR | Linkage::WeakODR) {
            ffi::leave_comdat(table);
            table.set_linkage(Linkage::Internal);
        }
    }
}
