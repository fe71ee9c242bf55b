//! Calls that never return because their callee's body has no way to, as with a `die()` that nobody has marked.

use super::Translation;
use super::operands::called_name;
use crate::survey::{Binding, FunctionSurvey};
use llvm_ir::{Function, Instruction, Terminator};

/// Drops each edge by which control would come back from such a call into code that can run.
///
/// Every block stays reachable, since the instrumenter and the verifier know nothing of this.
pub fn cut_returns(shared: &Translation, functions: &[Function], surveys: &mut [FunctionSurvey]) {
    let final_callee = |instruction: &Instruction| {
        let symbol = &shared.survey.symbols[shared.symbols.get(called_name(instruction)?)?.index()];
        symbol.body.filter(|_| symbol.binding == Binding::Final).map(|body| body.index())
    };
    let by_block = || functions.iter().map(|it| vec![false; it.basic_blocks.len()]).collect::<Vec<_>>();
    let (mut is_entered, mut is_left) = (by_block(), by_block());
    let (mut returns, mut waiting_for) = (vec![false; functions.len()], vec![Vec::new(); functions.len()]);
    is_entered.iter_mut().for_each(|blocks| blocks[0] = true);

    // A function, a block, and the instruction that control has come to.
    let mut pending: Vec<_> = (0..functions.len()).map(|function| (function, 0, 0)).collect();
    while let Some((function, block, from)) = pending.pop() {
        let basic_block = &functions[function].basic_blocks[block];
        let mut calls = (from..).zip(&basic_block.instrs[from..]).filter_map(|(at, it)| Some((at, final_callee(it)?)));
        if let Some((at, callee)) = calls.find(|&(_, callee)| !returns[callee]) {
            waiting_for[callee].push((function, block, at + 1));
            continue;
        }
        is_left[function][block] = true;
        if matches!(basic_block.term, Terminator::Ret(_))
            || is_empty_promise(basic_block)
            || may_leave_by_assembly(basic_block)
        {
            returns[function] = true;
            pending.append(&mut waiting_for[function]);
        }
        for next in surveys[function].successors[block].iter().map(|&next| next as usize) {
            if !std::mem::replace(&mut is_entered[function][next], true) {
                pending.push((function, next, 0));
            }
        }
    }

    for ((survey, is_entered), is_left) in surveys.iter_mut().zip(is_entered).zip(is_left) {
        for (successors, _) in survey.successors.iter_mut().zip(is_left).filter(|(_, is_left)| !is_left) {
            successors.retain(|&next| !is_entered[next as usize]);
        }
    }
}

/// The block ends in `unreachable`, with nothing before it that could stop the program.
pub(super) fn is_empty_promise(block: &llvm_ir::BasicBlock) -> bool {
    let may_stop = |it: &Instruction| {
        let name = called_name(it).unwrap_or_default();
        matches!(it, Instruction::Call(_)) && (!name.starts_with("llvm.") || name.ends_with("trap"))
    };
    matches!(block.term, Terminator::Unreachable(_)) && !block.instrs.iter().any(may_stop)
}

fn may_leave_by_assembly(block: &llvm_ir::BasicBlock) -> bool {
    let is_assembly = |it: &Instruction| matches!(it, Instruction::Call(call) if call.function.is_left());
    matches!(block.term, Terminator::Unreachable(_)) && block.instrs.iter().any(is_assembly)
}
