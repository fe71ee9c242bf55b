//! Small questions about LLVM's instructions and blocks.

use super::lanes::Value;
use anyhow::{Context as _, Result};
use inkwell::basic_block::BasicBlock;
use inkwell::types::BasicTypeEnum;
use inkwell::values::{AnyValue, CallSiteValue, FunctionValue, InstructionValue};
use std::collections::HashSet;

pub fn operand(instruction: InstructionValue<'_>, index: u32) -> Result<Value<'_>> {
    instruction.get_operand(index).and_then(|operand| operand.value()).context("an operand is missing")
}

pub fn result(instruction: InstructionValue<'_>) -> Option<Value<'_>> {
    BasicTypeEnum::try_from(instruction.get_type()).ok()?;
    instruction.as_any_value_enum().try_into().ok()
}

pub fn called_function(call: InstructionValue<'_>) -> Option<FunctionValue<'_>> {
    CallSiteValue::try_from(call).ok()?.get_called_fn_value()
}

pub fn callee_name(call: InstructionValue<'_>) -> Option<String> {
    called_function(call).map(|function| function.get_name().to_string_lossy().into_owned())
}

pub fn successors(block: BasicBlock<'_>) -> Vec<BasicBlock<'_>> {
    block.get_terminator().iter().flat_map(|end| end.get_operands()).filter_map(|operand| operand?.block()).collect()
}

/// The reachable blocks, each after those that dominate it.
pub fn reverse_postorder(function: FunctionValue<'_>) -> Vec<BasicBlock<'_>> {
    let mut stack: Vec<_> =
        function.get_first_basic_block().map(|entry| (entry, successors(entry))).into_iter().collect();
    let (mut order, mut seen) = (Vec::new(), HashSet::new());
    while let Some((block, pending)) = stack.last_mut() {
        match pending.pop() {
            Some(next) if seen.insert(next) => stack.push((next, successors(next))),
            Some(_) => {}
            None => {
                order.push(*block);
                stack.pop();
            }
        }
    }
    order.reverse();
    order
}
