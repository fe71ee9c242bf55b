//! A function's reachable code, numbered so that whatever dominates comes first.

use colorstack_llvm::ir::{Block, Function, Opcode, Value};
use petgraph::algo::dominators;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// Numbers a constant, a parameter or an instruction, in that order.
pub type Id = u32;
/// Numbers a block in reverse post-order. The entry is 0.
pub type BlockId = u32;

pub struct Body<'a> {
    pub function: Function<'a>,
    /// By [`Id`].
    pub values: Vec<Value<'a>>,
    pub blocks: Vec<BlockInfo>,
    ids: FxHashMap<Value<'a>, Id>,
    block_ids: FxHashMap<Block<'a>, BlockId>,
}

pub struct BlockInfo {
    pub instructions: Range<Id>,
    pub successors: Vec<BlockId>,
    /// The entry is its own.
    pub dominator: BlockId,
}

impl<'a> Body<'a> {
    pub fn new(function: Function<'a>) -> Self {
        let mut graph = DiGraph::<Block, ()>::new();
        let nodes: FxHashMap<_, _> = function.blocks().map(|block| (block, graph.add_node(block))).collect();
        for block in function.blocks() {
            block.successors().iter().for_each(|next| _ = graph.add_edge(nodes[&block], nodes[next], ()));
        }
        let mut search = DfsPostOrder::new(&graph, NodeIndex::new(0));
        let mut order: Vec<Block> = std::iter::from_fn(|| search.next(&graph)).map(|node| graph[node]).collect();
        order.reverse();
        let block_ids: FxHashMap<_, _> = order.iter().copied().zip(0..).collect();
        let dominators = dominators::simple_fast(&graph, NodeIndex::new(0));

        let mut body = Self { function, values: Vec::new(), blocks: Vec::new(), ids: FxHashMap::default(), block_ids };
        for operand in order.iter().flat_map(|block| block.instructions()).flat_map(Value::operands) {
            if operand.is_constant() {
                body.number(operand);
            }
        }
        function.parameters().into_iter().for_each(|parameter| body.number(parameter));
        for block in order {
            let start = body.values.len() as Id;
            block.instructions().for_each(|instruction| body.number(instruction));
            body.blocks.push(BlockInfo {
                instructions: start..body.values.len() as Id,
                successors: block.successors().iter().map(|next| body.block_ids[next]).collect(),
                dominator: dominators.immediate_dominator(nodes[&block]).map_or(0, |node| body.block_ids[&graph[node]]),
            });
        }
        body
    }

    /// `None` for unreachable code, and for what is no operand of an instruction here.
    pub fn id(&self, value: Value<'a>) -> Option<Id> {
        self.ids.get(&value).copied()
    }

    pub fn value(&self, id: Id) -> Value<'a> {
        self.values[id as usize]
    }

    pub fn instructions(&self) -> impl Iterator<Item = (Id, Value<'a>)> {
        (self.blocks[0].instructions.start..self.values.len() as Id).map(|id| (id, self.value(id)))
    }

    /// The block of a reachable instruction.
    pub fn block_of(&self, instruction: Value<'a>) -> BlockId {
        self.block_ids[&instruction.block()]
    }

    /// A phi's values from reachable blocks.
    pub fn incoming(&self, phi: Value<'a>) -> impl Iterator<Item = (Value<'a>, BlockId)> {
        phi.incoming().into_iter().filter_map(|(value, from)| Some((value, *self.block_ids.get(&from)?)))
    }

    /// What a phi or a `select` chooses from; nothing for any other value.
    pub fn choices(&self, value: Value<'a>) -> Vec<Value<'a>> {
        match value.opcode() {
            Some(Opcode::LLVMPHI) => self.incoming(value).map(|(input, _)| input).collect(),
            Some(Opcode::LLVMSelect) => vec![value.operand(1), value.operand(2)],
            _ => Vec::new(),
        }
    }

    /// The values that `value` may be, looking through phis.
    pub fn behind_phis(&self, value: Value<'a>) -> Vec<Value<'a>> {
        let (mut pending, mut seen, mut ends) = (vec![value], FxHashSet::default(), Vec::new());
        while let Some(next) = pending.pop() {
            match (seen.insert(next), next.is(Opcode::LLVMPHI)) {
                (false, _) => {}
                (true, true) => pending.extend(self.choices(next)),
                (true, false) => ends.push(next),
            }
        }
        ends
    }

    /// From `block` itself up to the entry.
    pub fn dominators(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        std::iter::successors(Some(block), |&block| (block > 0).then(|| self.blocks[block as usize].dominator))
    }

    pub fn dominates(&self, first: BlockId, second: BlockId) -> bool {
        self.dominators(second).find(|&block| block <= first) == Some(first)
    }

    fn number(&mut self, value: Value<'a>) {
        self.ids.entry(value).or_insert_with(|| {
            self.values.push(value);
            self.values.len() as Id - 1
        });
    }
}
