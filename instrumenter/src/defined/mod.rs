//! Makes the whole module's behaviour defined, whatever the adversary writes.
//!
//! A correct code generator keeps masks and bounds only if the IR has no undefined behaviour to exploit, so this pass
//! removes all of it and never asks what might be exploited. A valid program computes the same as before.

mod calls;
mod operations;
mod promises;
mod values;

pub use calls::mark_calls;

use crate::ir::{AttributePlace, Module, Value};

/// Runs last, so that it also covers what the other passes emit, and the runtime.
pub fn apply(module: Module) {
    // A constant's padding, and what lies beyond its end, would be folded to poison.
    let is_data = |variable: &Value| variable.has_foldable_contents() && !variable.name().starts_with("llvm.");
    module.variables().into_iter().filter(is_data).for_each(Value::hide_contents);

    let builder = module.builder();
    for function in module.functions().into_iter().filter(|function| !function.is_intrinsic()) {
        promises::withdraw_from_function(function);
        // A naked function is all assembly.
        if function.has_attribute(AttributePlace::Function, "naked") {
            continue;
        }
        values::hide_flags(module, &builder, function);
        for instruction in function.instructions() {
            if promises::is_only_a_promise(instruction) {
                instruction.erase();
                continue;
            }
            promises::withdraw_from_instruction(instruction);
            values::fill_operands(instruction);
            operations::complete(module, builder.before(instruction), instruction);
        }
    }
}
