//! Splits the edges on which a terminator yields a value.

use crate::ir::Opcode::*;
use crate::ir::{Block, Module};
use crate::program::Body;
use rustc_hash::FxHashMap;

/// Gives each pointer that an `invoke` or a `callbr` yields a block to be sanitised in, before any phi takes it.
pub fn split_result_edges<'a>(module: Module<'a>, body: &Body<'a>) {
    let builder = module.builder();
    let mut detours: FxHashMap<Block, FxHashMap<Block, Vec<Block>>> = FxHashMap::default();
    let mut targets = Vec::new();
    for call in body.function.blocks().map(Block::terminator).collect::<Vec<_>>() {
        let is_source = || body.classified.trust.sources.iter().any(|it| body.instruction(it.instruction) == call);
        if !call.is_used() || !call.ty().is_pointer() && !is_source() {
            continue;
        }
        for (target, index) in
            call.block().successors().into_iter().zip(0..).filter(|(target, _)| !target.is_landing_pad())
        {
            if target.instructions().next().is_some_and(|first| first.is(LLVMPHI)) || !target.as_value().has_one_use() {
                let detour = body.function.append_block();
                builder.at_end(detour).branch(target);
                call.set_successor(index, detour);
                detours.entry(target).or_default().entry(call.block()).or_default().push(detour);
                targets.push(target);
            }
        }
    }
    for (target, detours) in targets.into_iter().filter_map(|target| Some((target, detours.remove(&target)?))) {
        for old in target.instructions().take_while(|it| it.is(LLVMPHI)).collect::<Vec<_>>() {
            let (new, mut unused) = (builder.before(old).phi(old.ty()), detours.clone());
            for (value, from) in old.incoming() {
                new.add_incoming(value, unused.get_mut(&from).and_then(Vec::pop).unwrap_or(from));
            }
            old.replace_uses_with(new);
            old.erase();
        }
    }
}
