//! Values that llc may take for other than they are.

use crate::ir::{AttributePlace, Builder, Function, Module, Opcode, Value};

/// The code generator believes that the byte around an `i1` argument is 0 or 1, which outside code need not ensure.
pub fn hide_flags<'a>(module: Module<'a>, builder: &Builder<'a>, function: Function<'a>) {
    for flag in function.parameters().into_iter().filter(|it| it.ty().int_width() == Some(1) && it.is_used()) {
        let (ty, start) = (flag.ty().function(&[flag.ty()]), function.entry().first_insertion_point());
        let hidden = builder.before(start).call_value(ty, module.inline_asm(ty, "", "=r,0", false), &[flag]);
        hidden.add_call_attribute(AttributePlace::Function, "nounwind", 0);
        flag.replace_uses_if(hidden, |user| user != hidden);
    }
}

/// `undef` and `poison` may be another value at each use. Zero takes their place, also under a `freeze`.
pub fn fill_operands(instruction: Value) {
    for (operand, index) in instruction.operands().zip(0..).filter(|&(operand, _)| is_open(operand)) {
        if !is_ignored(instruction, index) {
            instruction.set_operand(index, filled(operand));
        }
    }
}

fn is_open(value: Value) -> bool {
    value.is_undefined() || value.is_composite() && value.operands().any(is_open)
}

fn filled(constant: Value) -> Value {
    if constant.is_undefined() {
        constant.ty().zero()
    } else if is_open(constant) {
        constant.with_elements(&constant.operands().map(filled).collect::<Vec<_>>())
    } else {
        constant
    }
}

/// The second vector of a shuffle that takes no lane from it. The code generator's patterns expect poison there.
fn is_ignored(instruction: Value, operand: u32) -> bool {
    let is_from_first = |lane: Option<u32>| u64::from(lane.unwrap_or(0)) < instruction.operand(0).ty().length();
    operand == 1
        && instruction.is(Opcode::LLVMShuffleVector)
        && instruction.shuffled_lanes().into_iter().all(is_from_first)
}
