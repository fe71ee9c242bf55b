//! Which allocations are never live together, and so may share memory.
//!
//! This reads the lifetime markers afresh, whatever the classification says. They are then erased, since `llc` would
//! read them in its own way. Sharing changes no tag, so an access out of scope, which the optimiser may make up, is
//! harmless unless it is a write or its result is used; the analysis calls such an allocation unsafe.

use super::Locals;
use crate::ir::{AttributePlace, Block, Function, Opcode, Value};
use colorstack_facts::body::cfg::Cfg;
use colorstack_facts::body::lifetimes::{Lifetime, Marker, lifetimes};
use colorstack_facts::ids::BlockId;
use colorstack_format::Class;
use colorstack_format::layout::Home;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;

pub const START: &str = "llvm.lifetime.start";
const END: &str = "llvm.lifetime.end";

/// Each costs a walk over its scope, and each pair a comparison, so only the largest allocations share.
const MOST_SHARING: usize = 1024;

pub fn is_marker(instruction: Value) -> bool {
    instruction.calls_intrinsic(START) || instruction.calls_intrinsic(END)
}

/// The allocations that may share, by their index among the locals.
#[derive(Default)]
pub struct Scopes {
    lifetimes: FxHashMap<usize, Lifetime>,
    largest_first: Vec<usize>,
}

/// A function's blocks, numbered in their order.
pub struct Graph<'a> {
    blocks: Vec<Block<'a>>,
    cfg: Cfg,
}

impl Scopes {
    /// `calls` are all of the function's.
    pub fn new<'a>(function: Function<'a>, calls: &[Value<'a>], locals: &Locals<'a>) -> Self {
        // A second return can enter any scope again, and a marker on another pointer can start any.
        let hides_scopes = |&call: &Value| {
            call.call_has_attribute(AttributePlace::Function, "returns_twice")
                || is_marker(call)
                    && !call.marked_address().is(Opcode::LLVMAlloca)
                    && !call.marked_address().is_undefined()
        };
        if !calls.iter().any(|&call| is_marker(call)) || calls.iter().any(hides_scopes) {
            return Self::default();
        }
        let graph = Graph::new(function);
        let (mut places, mut extents) = (FxHashMap::default(), Vec::new());
        for (index, block) in graph.blocks.iter().enumerate() {
            let (first, id) = (places.len() as u32, BlockId::new(index));
            let reached = block.instructions().filter(|_| graph.cfg.is_reachable(id));
            places.extend(reached.zip(first..).map(|(instruction, position)| (instruction, (id, position))));
            extents.push(first..places.len() as u32);
        }
        let markers_of = |index: usize| {
            let markers = locals.allocas[index].users().into_iter().filter(|&user| is_marker(user));
            let mut markers: Vec<_> = markers
                .filter_map(|marker| {
                    let &(block, instruction) = places.get(&marker)?;
                    Some(Marker { instruction, block, starts: marker.calls_intrinsic(START) })
                })
                .collect();
            markers.sort_by_key(|marker| marker.instruction);
            markers
        };
        // Without a start, an allocation is live from the entry.
        let is_scoped = |&index: &usize| {
            locals.allocations[index].size.is_some()
                && !locals.allocations[index].placement.dynamic
                && markers_of(index).iter().any(|marker| marker.starts)
        };
        let mut largest_first: Vec<_> = (0..locals.allocas.len()).filter(is_scoped).collect();
        largest_first.sort_by_key(|&index| Reverse(locals.allocations[index].size));
        largest_first.truncate(MOST_SHARING);
        let markers: Vec<_> = largest_first.iter().map(|&index| markers_of(index)).collect();

        // What a proof knows of a protected allocation's contents must not have been written in an earlier turn of its
        // scope. With one start, a write that dominates a read lies between the start and the read.
        let may_share = |(index, lifetime): &(usize, Lifetime)| {
            let is_in_scope = |user| places.get(&user).is_none_or(|&(_, position)| !lifetime.may_be_dead(position));
            locals.allocations[*index].class == Class::Unsafe
                || lifetime.starts.len() == 1 && uses_of(locals.allocas[*index]).into_iter().all(is_in_scope)
        };
        let all = largest_first.iter().copied().zip(lifetimes(&graph.cfg, &extents, &markers));
        Self { lifetimes: all.filter(may_share).collect(), largest_first }
    }

    /// Of a protected allocation. If not, it has memory of its own from the entry.
    pub fn is_only_used_in_scope(&self, index: usize) -> bool {
        self.lifetimes.contains_key(&index)
    }

    pub fn are_disjoint(&self, a: usize, b: usize) -> bool {
        self.lifetimes.get(&a).zip(self.lifetimes.get(&b)).is_some_and(|(a, b)| a.is_disjoint_from(b))
    }

    /// Groups of two or more untagged allocations that can be one. The first of each is its largest.
    pub fn untagged_groups(&self, locals: &Locals) -> Vec<Vec<usize>> {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for &index in self.largest_first.iter().filter(|&&it| Home::of(&locals.allocations[it]) == Home::Untagged) {
            match groups.iter_mut().find(|group| group.iter().all(|&other| self.are_disjoint(index, other))) {
                Some(group) => group.push(index),
                None => groups.push(vec![index]),
            }
        }
        groups.retain(|group| group.len() > 1);
        groups
    }
}

impl<'a> Graph<'a> {
    pub fn new(function: Function<'a>) -> Self {
        let blocks: Vec<_> = function.blocks().collect();
        let numbers: FxHashMap<_, u32> = blocks.iter().copied().zip(0..).collect();
        let successors = |block: &Block<'a>| block.successors().iter().map(|next| numbers[next]).collect();
        Self { cfg: Cfg::new(&blocks.iter().map(successors).collect::<Vec<_>>()), blocks }
    }

    pub fn reachable(&self) -> impl Iterator<Item = Block<'a>> {
        (0..self.blocks.len())
            .filter(|&index| self.cfg.is_reachable(BlockId::new(index)))
            .map(|index| self.blocks[index])
    }
}

/// What uses the address, or one at an offset from it, for more than another offset or a marker.
fn uses_of(alloca: Value) -> Vec<Value> {
    let (mut uses, mut addresses) = (Vec::new(), vec![alloca]);
    while let Some(address) = addresses.pop() {
        for user in address.users().into_iter().filter(|&user| !is_marker(user)) {
            if user.is(Opcode::LLVMGetElementPtr) { &mut addresses } else { &mut uses }.push(user);
        }
    }
    uses
}
