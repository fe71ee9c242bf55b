//! Keeps a trusted pointer and its keep mask from living apart across `setjmp`.
//!
//! A jump brings back old registers but new spills, so two values that are computed again in between may come from
//! different rounds. A *pin* is an empty piece of assembly that takes a clean pointer and hides where it came from. One
//! where the pointer is made and one at each use leave a single value to cross the call, and that shows its own tag.

use crate::ir::Opcode::*;
use crate::ir::{AttributePlace, Block, Module, Value};
use crate::masks::solve::states::{Kind, State};
use crate::masks::survey::Survey;
use crate::masks::survey::setjmp::returns_twice;
use colorstack_facts::ids::BlockId;
use rustc_hash::FxHashSet;

/// Returns whether the function has changed.
pub fn apply<'a>(module: Module<'a>, survey: &Survey<'a>, states: &[State]) -> bool {
    let flow = &survey.flow;
    let calls: Vec<_> = flow.points().into_iter().filter(|at| returns_twice(at.instruction)).collect();
    let starts = || calls.iter().map(|at| at.block);
    let later = reached(starts(), |block| flow.cfg[block].successors.to_vec());
    let earlier = reached(starts(), |block| flow.cfg[block].predecessors.to_vec());
    let trusted = survey.pointers.nodes.iter().zip(states).filter(|(_, state)| state.kind == Kind::Trusted);
    let between = trusted.filter_map(|(pointer, _)| pointer.definition).filter(|at| {
        let beside = || calls.iter().filter(|call| call.block == at.block);
        (later.contains(&at.block) || beside().any(|call| call.rank < at.rank))
            && (earlier.contains(&at.block) || beside().any(|call| call.rank > at.rank))
    });
    let pointers: Vec<_> = between.map(|at| at.instruction).collect();
    pointers.iter().for_each(|&pointer| pin_all(module, pointer));
    !pointers.is_empty()
}

fn pin_all<'a>(module: Module<'a>, pointer: Value<'a>) {
    let (builder, ty) = (module.builder(), pointer.ty().function(&[pointer.ty()]));
    let pin = |value, before| {
        let call = builder.before(before).call_value(ty, module.inline_asm(ty, "", "=r,0", true), &[value]);
        call.add_call_attribute(AttributePlace::Function, "nounwind", 0);
        call.set_metadata("colorstack.pin", &[]);
        call.set_metadata("colorstack.sink", &["0"]);
        call.set_metadata("colorstack.source", &["always"]);
        call
    };
    let users = pointer.users();
    if users.is_empty() {
        return;
    }
    let block = if pointer.is_terminator() { pointer.block().successors()[0] } else { pointer.block() };
    let next = pointer.next().filter(|_| !pointer.is(LLVMPHI)).unwrap_or_else(|| block.first_insertion_point());
    let pinned = pin(pointer, next);
    for user in users {
        // All edges from one block must bring a phi the same value.
        let mut made: Vec<(Option<Block>, Value)> = Vec::new();
        for operand in (0..user.operand_count()).filter(|&it| user.operand(it) == pointer) {
            let from = user.is(LLVMPHI).then(|| user.incoming()[operand as usize].1);
            let earlier = made.iter().find(|it| it.0 == from).map(|it| it.1);
            let value = earlier.unwrap_or_else(|| pin(pinned, from.map_or(user, Block::terminator)));
            made.push((from, value));
            user.set_operand(operand, value);
        }
    }
}

/// The blocks at the end of one step or more.
fn reached(starts: impl Iterator<Item = BlockId>, step: impl Fn(BlockId) -> Vec<BlockId>) -> FxHashSet<BlockId> {
    let (mut pending, mut seen): (Vec<_>, _) = (starts.collect(), FxHashSet::default());
    while let Some(block) = pending.pop() {
        pending.extend(step(block).into_iter().filter(|&next| seen.insert(next)));
    }
    seen
}
