//! The control-flow graph, with its dominators and natural loops.
//!
//! A branch into a block with several predecessors gets an empty block of its own, so that whatever the branch
//! establishes belongs to a block.

use crate::ids::{BlockId, LoopId};
use smallvec::SmallVec;

type Blocks = SmallVec<[BlockId; 2]>;

pub struct Cfg {
    /// Blocks of the IR come first, in its order.
    pub blocks: Vec<Block>,
    /// Reachable blocks, each after its dominators and, but for loops, after its predecessors.
    pub order: Vec<BlockId>,
    pub loops: Vec<Loop>,
}

#[derive(Clone, Default)]
pub struct Block {
    /// Without repeats; reachable ones only.
    pub predecessors: Blocks,
    pub successors: Blocks,
    /// For a block that stands for a branch: the block of the IR that the branch leaves.
    pub branch_from: Option<BlockId>,
    pub dominator: Option<BlockId>,
    pub innermost_loop: Option<LoopId>,
    /// The positions in `order` of the blocks that it dominates; empty when it is unreachable.
    pub dominated: std::ops::Range<u32>,
}

pub struct Loop {
    pub header: BlockId,
    pub latches: Blocks,
    pub parent: Option<LoopId>,
}

impl std::ops::Index<BlockId> for Cfg {
    type Output = Block;

    fn index(&self, block: BlockId) -> &Block {
        &self.blocks[block.index()]
    }
}

impl Cfg {
    pub const ENTRY: BlockId = BlockId(0);

    pub fn new(successors: &[Vec<u32>]) -> Self {
        let mut cfg = Self { blocks: with_branch_blocks(successors), order: Vec::new(), loops: Vec::new() };
        let search = cfg.search();
        for &block in &search.preorder {
            for next in cfg[block].successors.clone() {
                cfg.blocks[next.index()].predecessors.push(block);
            }
        }
        cfg.find_dominators(&search);
        cfg.order_by_dominance(&search.postorder);
        cfg.find_loops();
        cfg
    }

    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        self[above].dominated.contains(&self.position(below))
    }

    pub fn position(&self, block: BlockId) -> u32 {
        self[block].dominated.start
    }

    pub fn is_reachable(&self, block: BlockId) -> bool {
        !self[block].dominated.is_empty()
    }

    pub fn header(&self, of: LoopId) -> BlockId {
        self.loops[of.index()].header
    }

    /// The loop that a block is the header of.
    pub fn headed_by(&self, block: BlockId) -> Option<LoopId> {
        self[block].innermost_loop.filter(|&it| self.header(it) == block)
    }

    pub fn is_in(&self, block: BlockId, outer: LoopId) -> bool {
        // Inner loops are found first, so they have the smaller numbers.
        std::iter::successors(self[block].innermost_loop, |it| self.loops[it.index()].parent)
            .find(|&it| it >= outer)
            .is_some_and(|it| it == outer)
    }

    /// No iteration reaches the next one without running the block.
    pub fn runs_every_iteration(&self, block: BlockId, of: LoopId) -> bool {
        self.is_in(block, of) && self.loops[of.index()].latches.iter().all(|&latch| self.dominates(block, latch))
    }

    /// Some cycle, natural or not, enters the block from one that comes later.
    pub fn closes_cycle(&self, block: BlockId) -> bool {
        self[block].predecessors.iter().any(|&from| self.position(from) >= self.position(block))
    }

    fn search(&self) -> Search {
        let mut search = Search { number: vec![u32::MAX; self.blocks.len()], ..Search::default() };
        let mut stack = vec![(Self::ENTRY, 0)];
        search.visit(Self::ENTRY, 0);
        while let Some((block, next)) = stack.pop() {
            let Some(&child) = self[block].successors.get(next) else {
                search.postorder.push(block);
                continue;
            };
            stack.push((block, next + 1));
            if search.number[child.index()] == u32::MAX {
                search.visit(child, search.number[block.index()]);
                stack.push((child, 0));
            }
        }
        search
    }

    /// Semi-NCA. The simple iterative algorithm is quadratic on a long function with one shared exit.
    fn find_dominators(&mut self, search: &Search) {
        let count = search.preorder.len() as u32;
        let (mut semi, mut label): (Vec<u32>, Vec<u32>) = ((0..count).collect(), (0..count).collect());
        let (mut ancestor, mut dominator) = (search.parent.clone(), search.parent.clone());
        let mut path = Vec::new();
        for at in (1..count as usize).rev() {
            for from in &self[search.preorder[at]].predecessors {
                let start = search.number[from.index()] as usize;
                let mut top = start;
                while top > at && ancestor[top] as usize > at {
                    path.push(top);
                    top = ancestor[top] as usize;
                }
                while let Some(below) = path.pop() {
                    if semi[label[top] as usize] < semi[label[below] as usize] {
                        label[below] = label[top];
                    }
                    ancestor[below] = ancestor[top];
                    top = below;
                }
                semi[at] = semi[at].min(semi[label[start] as usize]);
            }
        }
        for at in 1..count as usize {
            while dominator[at] > semi[at] {
                dominator[at] = dominator[dominator[at] as usize];
            }
            self.blocks[search.preorder[at].index()].dominator = Some(search.preorder[dominator[at] as usize]);
        }
    }

    fn order_by_dominance(&mut self, postorder: &[BlockId]) {
        let mut size = vec![1u32; self.blocks.len()];
        for &block in postorder {
            if let Some(dominator) = self[block].dominator {
                size[dominator.index()] += size[block.index()];
            }
        }
        let mut next_child = vec![0; self.blocks.len()];
        self.order = postorder.to_vec();
        self.blocks.iter_mut().for_each(|block| block.dominated = u32::MAX..u32::MAX);
        for &block in postorder.iter().rev() {
            let start = self[block].dominator.map_or(0, |dominator| {
                next_child[dominator.index()] += size[block.index()];
                next_child[dominator.index()] - size[block.index()]
            });
            next_child[block.index()] = start + 1;
            self.blocks[block.index()].dominated = start..start + size[block.index()];
            self.order[start as usize] = block;
        }
    }

    fn find_loops(&mut self) {
        // The outermost loop found so far around each loop, with paths shortened as they are followed.
        let mut outermost: Vec<LoopId> = Vec::new();
        for position in (0..self.order.len()).rev() {
            let header = self.order[position];
            let latches: Blocks =
                self[header].predecessors.iter().copied().filter(|&it| self.dominates(header, it)).collect();
            if latches.is_empty() {
                continue;
            }
            let id = LoopId::new(self.loops.len());
            let mut pending = latches.to_vec();
            self.loops.push(Loop { header, latches, parent: None });
            outermost.push(id);
            self.blocks[header.index()].innermost_loop = Some(id);
            while let Some(block) = pending.pop() {
                let Some(mut inner) = self[block].innermost_loop else {
                    self.blocks[block.index()].innermost_loop = Some(id);
                    pending.extend_from_slice(&self[block].predecessors);
                    continue;
                };
                while outermost[inner.index()] != inner {
                    inner = std::mem::replace(&mut outermost[inner.index()], id);
                }
                if inner != id {
                    outermost[inner.index()] = id;
                    self.loops[inner.index()].parent = Some(id);
                    pending.extend_from_slice(&self[self.header(inner)].predecessors);
                }
            }
        }
    }
}

#[derive(Default)]
struct Search {
    preorder: Vec<BlockId>,
    postorder: Vec<BlockId>,
    /// By block.
    number: Vec<u32>,
    /// By number.
    parent: Vec<u32>,
}

impl Search {
    fn visit(&mut self, block: BlockId, parent: u32) {
        self.number[block.index()] = self.preorder.len() as u32;
        self.preorder.push(block);
        self.parent.push(parent);
    }
}

fn with_branch_blocks(successors: &[Vec<u32>]) -> Vec<Block> {
    let mut blocks = vec![Block::default(); successors.len()];
    let mut entries = vec![0u32; successors.len()];
    for (block, targets) in blocks.iter_mut().zip(successors) {
        block.successors = targets.iter().map(|&target| BlockId(target)).collect();
        block.successors.sort_unstable();
        block.successors.dedup();
        block.successors.iter().for_each(|target| entries[target.index()] += 1);
    }
    for from in 0..successors.len() {
        let count = blocks[from].successors.len();
        for index in 0..count {
            let target = blocks[from].successors[index];
            if count > 1 && entries[target.index()] > 1 {
                blocks[from].successors[index] = BlockId::new(blocks.len());
                let successors = Blocks::from_elem(target, 1);
                blocks.push(Block { successors, branch_from: Some(BlockId::new(from)), ..Block::default() });
            }
        }
    }
    blocks
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    fn reaches_avoiding(cfg: &Cfg, from: BlockId, to: BlockId, avoided: BlockId) -> bool {
        let (mut seen, mut pending) = (vec![avoided], vec![from]);
        while let Some(block) = pending.pop() {
            if !seen.contains(&block) {
                seen.push(block);
                pending.extend(&cfg[block].successors);
            }
        }
        seen[1..].contains(&to)
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn agrees_with_the_definitions(graph in prop::collection::vec(prop::collection::vec(1u32..9, 0..3), 9)) {
            let cfg = Cfg::new(&graph);
            for &block in &cfg.order {
                for &above in &cfg.order {
                    prop_assert_eq!(cfg.dominates(above, block), !reaches_avoiding(&cfg, Cfg::ENTRY, block, above));
                }
                for (id, it) in cfg.loops.iter().enumerate() {
                    let inside = it.latches.iter().any(|&latch| reaches_avoiding(&cfg, block, latch, it.header));
                    prop_assert_eq!(cfg.is_in(block, LoopId::new(id)), inside || block == it.header);
                }
            }
        }
    }
}
