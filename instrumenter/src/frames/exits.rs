//! Where a function restores its tags: before each return, or before the tail call that leads to it.
//!
//! A recursion may depend on its tail calls to fit the stack, and `llc` makes none that a restore follows.

use super::scopes::Graph;
use crate::ir::{AttributePlace, Block, Function, Module, Opcode, Value};

/// Instructions before which the frame is dead. Every path to a return passes one.
pub fn find<'a>(module: Module<'a>, function: Function<'a>) -> Vec<Value<'a>> {
    let mut exits = Vec::new();
    for block in Graph::new(function).reachable().filter(|block| block.terminator().is(Opcode::LLVMRet)) {
        // `llc` also turns a call into a jump when a branch to a shared return follows it.
        let only_returns = block.instructions().all(|it| is_free(it) || it.is(Opcode::LLVMPHI) || it.is_terminator());
        let sources = if only_returns { block.predecessors() } else { Vec::new() };
        let call_in = |source: Block<'a>| {
            tail_call_in(source).filter(|_| source.terminator().is(Opcode::LLVMBr) && source.successors().len() == 1)
        };
        let calls: Vec<_> = sources.iter().copied().filter_map(call_in).collect();
        let others: Vec<_> = sources.into_iter().filter(|&source| call_in(source).is_none()).collect();
        if calls.is_empty() || !others.iter().all(can_be_redirected) {
            exits.push(tail_call_in(block).unwrap_or(block.terminator()));
        } else {
            exits.extend(calls);
            exits.extend((!others.is_empty()).then(|| module.funnel(&others, block)));
        }
    }
    exits
}

/// A callee may jump back to a call that returns twice, so the frame must outlast them both. The optimiser does not
/// know that under `-fno-builtin`. The context that `swapcontext` saves is used up when it returns.
pub fn keep_frame_for_jumps(calls: &[Value]) {
    let returns_twice = |call: &Value| call.call_has_attribute(AttributePlace::Function, "returns_twice");
    let has_target =
        calls.iter().any(|it| returns_twice(it) && it.called_name().is_none_or(|name| name != "swapcontext"));
    let tail_calls = calls.iter().filter(|call| call.is_tail() && !call.is_must_tail());
    tail_calls.filter(|call| has_target || returns_twice(call)).for_each(|call| call.clear_tail());
}

pub fn passes_by_value(call: Value) -> bool {
    (0..call.argument_count()).any(|index| call.call_has_attribute(AttributePlace::Parameter(index), "byval"))
}

/// A call that is marked `tail` uses nothing in its caller's frame, unless it copies from there.
fn tail_call_in(block: Block<'_>) -> Option<Value<'_>> {
    let last = std::iter::successors(block.terminator().previous(), |it| it.previous()).find(|&it| !is_free(it))?;
    (last.is_must_tail() || last.is_tail() && !passes_by_value(last)).then_some(last)
}

/// What `llc` lets stand between a tail call and its return.
fn is_free(instruction: Value) -> bool {
    matches!(instruction.opcode(), Some(Opcode::LLVMBitCast | Opcode::LLVMExtractValue | Opcode::LLVMTrunc))
        || instruction.calls_intrinsic("llvm.dbg")
        || instruction.calls_intrinsic("llvm.fake.use")
}

fn can_be_redirected(source: &Block) -> bool {
    matches!(source.terminator().opcode(), Some(Opcode::LLVMBr | Opcode::LLVMSwitch | Opcode::LLVMInvoke))
}
