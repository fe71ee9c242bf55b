//! The function that holds the thunks' code.

use crate::ir::{AttributePlace, Function, Linkage, Module};
use crate::routines::{self, ASYNCHRONOUS_TABLES, ATTRIBUTE};

const SOURCE: &str = include_str!("thunks.s");

/// Appends the thunks. They must come after every function that calls one.
pub fn define(module: Module) {
    let near_stack = routines::declare(module, "near_stack");
    let holder = module.declare("__colorstack_thunks", module.void_type().function(&[]));
    // Nothing in the IR refers to it, and several hardened objects may meet in one link.
    holder.set_linkage(Linkage::LLVMWeakAnyLinkage);
    holder.hide();
    for (attribute, value) in [("naked", 0), ("noinline", 0), ("nounwind", 0), ("uwtable", ASYNCHRONOUS_TABLES)] {
        holder.add_attribute(AttributePlace::Function, attribute, value);
    }
    holder.set_string_attribute(AttributePlace::Function, ATTRIBUTE, "");
    let guards_branches = module.functions().into_iter().any(has_landing_pads);
    let is_wanted = |line: &&str| !line.is_empty() && !line.starts_with("//") && (guards_branches || *line != "bti c");
    let code: Vec<_> = SOURCE.lines().map(str::trim).filter(is_wanted).collect();
    let ty = module.void_type().function(&[module.pointer_type()]);
    let builder = module.builder();
    builder.at_end(holder.append_block());
    builder.call_value(ty, module.inline_asm(ty, &code.join("\n"), "X", true), &[near_stack.as_value()]);
    builder.unreachable();
}

/// Wrappers have them whatever the program asks for.
fn has_landing_pads(function: Function) -> bool {
    let has = |key| function.string_attribute(AttributePlace::Function, key).is_some();
    has("branch-target-enforcement") && !has(ATTRIBUTE)
}
