//! `undef` and `poison` may be another value at each use. Zero takes their place, also under a `freeze`.

use crate::ir::{Opcode, Value};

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
