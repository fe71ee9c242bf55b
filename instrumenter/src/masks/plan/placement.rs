//! Where to compute something so that it is there for all its uses and runs as seldom as it can.

use crate::masks::survey::flow::{Flow, Point};
use crate::masks::survey::pointers::Pointer;
use colorstack_facts::ids::BlockId;
use std::iter::successors;

/// What one more instruction in the binary is worth, in runs for each call of its function.
pub const CODE_SIZE: f64 = 1.5;
/// What it costs, in the same unit, to hold a masked copy in a register from one block to another beside its original.
const EXTRA_REGISTER: f64 = 0.5;

/// The chosen places, in the order of dominance.
#[derive(Clone, Default)]
pub struct Sites<'a> {
    points: Vec<Point<'a>>,
    /// Each block with a use, in the order of dominance, and the site that serves it.
    served: Vec<(BlockId, usize)>,
}

impl<'a> Sites<'a> {
    pub fn points(&self) -> impl Iterator<Item = Point<'a>> {
        self.points.iter().copied()
    }

    /// The index of a site that comes before `at`. There is one for each use that was planned for.
    pub fn serving(&self, flow: &Flow, at: Point) -> Option<usize> {
        let after = self.served.partition_point(|&(block, _)| flow.cfg.position(block) <= flow.cfg.position(at.block));
        let comes_before = |site: Point| flow.precedes(site, at) || site.block == at.block && site.rank == at.rank;
        let nearby = self.served[..after].iter().rev().take(8).chain(self.served.get(after)).map(|&(_, site)| site);
        nearby.into_iter().find(|&site| comes_before(self.points[site]))
    }
}

/// A block that has a use, or in which the paths to two uses part.
struct Vertex<'a> {
    block: BlockId,
    first_use: Option<Point<'a>>,
    parent: Option<usize>,
    /// The block, or one before a loop around it, that runs least often.
    coldest: BlockId,
    /// The least that the vertices below it cost without its help.
    below: f64,
    /// One site in `coldest` serves it and all below.
    serves_all: bool,
}

/// `is_observed` says that the unmasked value stays in use, so that a masked copy takes a register of its own.
pub fn place<'a>(flow: &Flow<'a>, pointer: &Pointer<'a>, uses: &[Point<'a>], is_observed: bool) -> Sites<'a> {
    let mut tree = tree_of(flow, uses);
    // The result of an `invoke` is not there yet at the end of its block.
    let is_available = |block: BlockId| {
        flow.cfg.dominates(pointer.block, block) && (block != pointer.block || !pointer.value.is_terminator())
    };
    let once = |block| flow.frequency(block) + CODE_SIZE;
    let register = if is_observed { EXTRA_REGISTER } else { 0.0 };
    for index in (0..tree.len()).rev() {
        let vertex = &mut tree[index];
        let outwards =
            successors(Some(vertex.block), |&block| flow.before_loop(block)).take(8).take_while(|&it| is_available(it));
        let coldest = outwards.min_by(|&a, &b| flow.frequency(a).total_cmp(&flow.frequency(b)));
        let apart = vertex.below + vertex.first_use.map_or(0.0, |_| once(vertex.block));
        let together = coldest.map_or(f64::INFINITY, |block| once(block) + register);
        (vertex.coldest, vertex.serves_all) = (coldest.unwrap_or(vertex.block), together < apart);
        if let Some(parent) = vertex.parent {
            tree[parent].below += together.min(apart);
        }
    }
    let mut sites = Sites::default();
    let mut shared: Vec<Option<usize>> = Vec::new();
    for vertex in &tree {
        let mut add = |point| {
            sites.points.push(point);
            sites.points.len() - 1
        };
        let own = vertex.first_use.filter(|_| vertex.coldest == vertex.block);
        let inherited = vertex.parent.and_then(|parent| shared[parent]);
        let site =
            inherited.or_else(|| vertex.serves_all.then(|| add(own.unwrap_or_else(|| flow.end_of(vertex.coldest)))));
        shared.push(site);
        if let Some(first_use) = vertex.first_use {
            let site = site.unwrap_or_else(|| add(first_use));
            sites.served.push((vertex.block, site));
        }
    }
    sites
}

/// The dominator tree, cut down to the blocks that matter; parents come first.
fn tree_of<'a>(flow: &Flow<'a>, uses: &[Point<'a>]) -> Vec<Vertex<'a>> {
    let mut blocks: Vec<_> = uses.iter().map(|&at| (at.block, Some(at))).collect();
    let sort = |blocks: &mut Vec<(BlockId, Option<Point>)>| {
        blocks.sort_by_key(|&(block, at)| (flow.cfg.position(block), at.is_none(), at.map(|at| at.rank)));
        blocks.dedup_by_key(|&mut (block, _)| block);
    };
    sort(&mut blocks);
    let forks: Vec<_> = blocks.windows(2).map(|pair| (flow.common_dominator(pair[0].0, pair[1].0), None)).collect();
    blocks.extend(forks);
    sort(&mut blocks);
    let (mut tree, mut open): (Vec<Vertex>, Vec<usize>) = (Vec::new(), Vec::new());
    for (block, first_use) in blocks {
        while open.last().is_some_and(|&above| !flow.cfg.dominates(tree[above].block, block)) {
            open.pop();
        }
        tree.push(Vertex {
            block,
            first_use,
            parent: open.last().copied(),
            coldest: block,
            below: 0.0,
            serves_all: false,
        });
        open.push(tree.len() - 1);
    }
    tree
}
