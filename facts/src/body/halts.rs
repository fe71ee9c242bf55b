//! Calls that never return because their callee's body has no way to, as with a `die()` that nobody has marked.

use super::Translation;
use crate::code::{Block, Instruction, Kind};
use crate::survey::{Binding, FunctionSurvey};

/// Drops each edge by which control would come back from such a call into code that can run.
///
/// Every block stays reachable, since the instrumenter and the verifier know nothing of this.
pub fn cut_returns(shared: &Translation, surveys: &mut [FunctionSurvey]) {
    let functions = &shared.code.functions;
    let final_callee = |instruction: &Instruction| {
        let symbol = &shared.survey.symbols[instruction.called_symbol()?.index()];
        symbol.body.filter(|_| symbol.binding == Binding::Final).map(|body| body.index())
    };
    let by_block = || functions.iter().map(|it| vec![false; it.blocks.len()]).collect::<Vec<_>>();
    let (mut is_entered, mut is_left) = (by_block(), by_block());
    let (mut returns, mut waiting_for) = (vec![false; functions.len()], vec![Vec::new(); functions.len()]);
    is_entered.iter_mut().for_each(|blocks| blocks[0] = true);

    // A function, a block, and the instruction that control has come to.
    let mut pending: Vec<_> = (0..functions.len()).map(|function| (function, 0, 0)).collect();
    while let Some((function, block, from)) = pending.pop() {
        let basic_block = &functions[function].blocks[block];
        let mut calls =
            (from..).zip(&basic_block.instructions[from..]).filter_map(|(at, it)| Some((at, final_callee(it)?)));
        if let Some((at, callee)) = calls.find(|&(_, callee)| !returns[callee]) {
            waiting_for[callee].push((function, block, at + 1));
            continue;
        }
        is_left[function][block] = true;
        if matches!(basic_block.terminator.kind, Kind::Return)
            || shared.is_empty_promise(basic_block)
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

impl Translation<'_> {
    /// The block ends in `unreachable`, with nothing before it that could stop the program.
    pub(super) fn is_empty_promise(&self, block: &Block) -> bool {
        let may_stop = |it: &Instruction| {
            let name = self.called_name(it).unwrap_or_default();
            it.as_call().is_some() && (!name.starts_with("llvm.") || name.ends_with("trap"))
        };
        matches!(block.terminator.kind, Kind::Unreachable) && !block.instructions.iter().any(may_stop)
    }
}

fn may_leave_by_assembly(block: &Block) -> bool {
    let is_assembly = |it: &Instruction| it.as_call().is_some() && it.callee().is_none();
    matches!(block.terminator.kind, Kind::Unreachable) && block.instructions.iter().any(is_assembly)
}
