//! A function's control flow, with an estimate of how often each block runs.

use crate::ir::{Block, Function, Opcode, Value};
use colorstack_facts::body::cfg::Cfg;
use colorstack_facts::ids::{BlockId, LoopId};
use rustc_hash::FxHashMap;
use std::iter::successors;

/// A loop goes on this many times for each time that it takes an exit.
const ROUNDS_PER_EXIT: f64 = 15.0;
/// Blocks that are nested deeper than this within a loop do not count towards its number of rounds.
const DEEPEST_NESTING: usize = 8;

pub struct Flow<'a> {
    pub cfg: Cfg,
    blocks: Vec<Block<'a>>,
    ids: FxHashMap<Block<'a>, BlockId>,
    /// Runs for each call of the function.
    frequencies: Vec<f64>,
    /// A far dominator of each block, so that climbing the tree takes logarithmic time.
    shortcuts: Vec<BlockId>,
}

/// The place just before an instruction.
#[derive(Clone, Copy, Debug)]
pub struct Point<'a> {
    pub block: BlockId,
    /// Orders the points of one block.
    pub rank: u32,
    pub instruction: Value<'a>,
}

impl<'a> Flow<'a> {
    pub fn new(function: Function<'a>) -> Self {
        let blocks: Vec<_> = function.blocks().collect();
        let ids: FxHashMap<_, _> = blocks.iter().zip(0..).map(|(&block, id)| (block, BlockId(id))).collect();
        let targets: Vec<Vec<u32>> =
            blocks.iter().map(|block| block.successors().iter().map(|next| ids[next].0).collect()).collect();
        let cfg = Cfg::new(&targets);
        let mut flow = Self { shortcuts: shortcuts(&cfg), cfg, blocks, ids, frequencies: Vec::new() };
        flow.frequencies = flow.estimate_frequencies(&targets);
        flow
    }

    /// The place before each reachable instruction; dominators come first.
    pub fn points(&self) -> Vec<Point<'a>> {
        let in_ir = self.cfg.order.iter().filter_map(|&block| Some((block, self.blocks.get(block.index())?)));
        in_ir
            .flat_map(|(block, it)| {
                it.instructions().zip(0..).map(move |(instruction, rank)| Point { block, rank, instruction })
            })
            .collect()
    }

    /// The place before a block's terminator.
    pub fn end_of(&self, block: BlockId) -> Point<'a> {
        Point { block, rank: u32::MAX, instruction: self.blocks[block.index()].terminator() }
    }

    pub fn id(&self, block: Block<'a>) -> BlockId {
        self.ids[&block]
    }

    pub fn frequency(&self, block: BlockId) -> f64 {
        self.frequencies[block.index()]
    }

    /// A phi's values on reachable edges, each with the block that it comes from.
    pub fn incoming(&self, phi: Value<'a>) -> impl Iterator<Item = (Value<'a>, BlockId)> {
        let edges = phi.incoming().into_iter().map(|(value, from)| (value, self.id(from)));
        edges.filter(|&(_, from)| self.cfg.is_reachable(from))
    }

    pub fn is_defined_in(&self, value: Value<'a>, outer: LoopId) -> bool {
        value.is_instruction() && self.cfg.is_in(self.id(value.block()), outer)
    }

    /// Whether every path to `later` has passed the instruction at `earlier`.
    pub fn precedes(&self, earlier: Point, later: Point) -> bool {
        if earlier.block == later.block {
            earlier.rank < later.rank
        } else {
            self.cfg.dominates(earlier.block, later.block)
        }
    }

    pub fn common_dominator(&self, mut block: BlockId, other: BlockId) -> BlockId {
        while !self.cfg.dominates(block, other) {
            let far = self.shortcuts[block.index()];
            block = if self.cfg.dominates(far, other) { self.cfg[block].dominator.unwrap_or(Cfg::ENTRY) } else { far };
        }
        self.in_ir(block)
    }

    /// The last block that always runs before the loop around `block`.
    pub fn before_loop(&self, block: BlockId) -> Option<BlockId> {
        let header = self.cfg.header(self.cfg[block].innermost_loop?);
        Some(self.in_ir(self.cfg[header].dominator?))
    }

    /// The blocks from which the loop is entered.
    pub fn entries(&self, of: LoopId) -> Vec<BlockId> {
        let earlier = self.cfg[self.cfg.header(of)].predecessors.iter().filter(|&&block| !self.cfg.is_in(block, of));
        earlier.map(|&block| self.in_ir(block)).collect()
    }

    fn in_ir(&self, block: BlockId) -> BlockId {
        self.cfg[block].branch_from.unwrap_or(block)
    }

    /// Wu and Larus's method: each loop, inner ones first, multiplies what enters it by its expected rounds.
    fn estimate_frequencies(&self, targets: &[Vec<u32>]) -> Vec<f64> {
        let cfg = &self.cfg;
        let mut odds = vec![Vec::new(); cfg.blocks.len()];
        let mut members = vec![Vec::new(); cfg.loops.len()];
        for &block in &cfg.order {
            odds[block.index()] = targets.get(block.index()).map_or(vec![1.0], |targets| self.odds(block, targets));
            let around = successors(cfg[block].innermost_loop, |it| cfg.loops[it.index()].parent);
            around.take(DEEPEST_NESTING).for_each(|it| members[it.index()].push(block));
        }
        let (mut mass, mut rounds) = (vec![0.0; cfg.blocks.len()], vec![1.0; cfg.blocks.len()]);
        for region in members.iter().chain([&cfg.order]) {
            region.iter().for_each(|block| mass[block.index()] = 0.0);
            mass[region[0].index()] = 1.0;
            let mut returning: f64 = 0.0;
            for &block in region {
                mass[block.index()] = f64::min(mass[block.index()] * rounds[block.index()], 1e6);
                for (&next, share) in cfg[block].successors.iter().zip(&odds[block.index()]) {
                    if next == region[0] {
                        returning += mass[block.index()] * share;
                    } else if cfg.position(next) > cfg.position(block) {
                        mass[next.index()] += mass[block.index()] * share;
                    }
                }
            }
            rounds[region[0].index()] = 1.0 / (1.0 - returning.min(0.98));
        }
        mass
    }

    /// The share of each of the block's successors in the graph.
    fn odds(&self, block: BlockId, targets: &[u32]) -> Vec<f64> {
        let mut weights: FxHashMap<BlockId, f64> = FxHashMap::default();
        for &target in targets {
            *weights.entry(BlockId(target)).or_default() += self.guess_weight(block, BlockId(target));
        }
        let weight =
            |&next: &BlockId| weights[self.cfg[next].branch_from.map_or(&next, |_| &self.cfg[next].successors[0])];
        let total: f64 = self.cfg[block].successors.iter().map(weight).sum();
        self.cfg[block].successors.iter().map(|next| weight(next) / total).collect()
    }

    fn guess_weight(&self, from: BlockId, to: BlockId) -> f64 {
        let target = self.blocks[to.index()];
        if target.terminator().is(Opcode::LLVMUnreachable) || target.is_landing_pad() {
            1e-3
        } else if self.cfg[from].innermost_loop.is_some_and(|it| !self.cfg.is_in(to, it)) {
            1.0 / ROUNDS_PER_EXIT
        } else {
            1.0
        }
    }
}

/// Skew-binary jump pointers over the dominator tree.
fn shortcuts(cfg: &Cfg) -> Vec<BlockId> {
    let (mut far, mut depth) = (vec![Cfg::ENTRY; cfg.blocks.len()], vec![0u32; cfg.blocks.len()]);
    for &block in &cfg.order {
        let Some(parent) = cfg[block].dominator else { continue };
        let (first, second) = (far[parent.index()], far[far[parent.index()].index()]);
        let is_even = depth[parent.index()] - depth[first.index()] == depth[first.index()] - depth[second.index()];
        far[block.index()] = if is_even { second } else { parent };
        depth[block.index()] = depth[parent.index()] + 1;
    }
    far
}
