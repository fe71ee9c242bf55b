//! The fixpoint that ties the verdicts together: an allocation is only as safe as the memory that holds its address.

mod allocations;
mod sifting;
mod sources;
mod taint;

use crate::cells::Cells;
use crate::datalog::solve;
use crate::graph::{Graph, Node};
use crate::outside;
use crate::trace::Found;
use crate::verdict::Allocation;
use colorstack_facts::bases::Origin;
use colorstack_facts::ids::{CallId, FunctionId, UseId};
use colorstack_facts::uses::{Escape, Target, UseKind};
use colorstack_facts::{ForeignPointers, Program};
use rustc_hash::FxHashSet;

/// The relations of the same names. The vectors go by node.
pub struct Integrity {
    pub is_unsafe: FxHashSet<Allocation>,
    pub is_untrusted: FxHashSet<Allocation>,
    pub points_to_untrusted: Vec<bool>,
    pub points_to_library_frame: Vec<bool>,
    pub is_tainted: Vec<bool>,
    pub is_sifted: Vec<bool>,
}

struct Inputs<'a> {
    program: &'a Program,
    found: &'a Found,
    graph: &'a Graph,
    cells: &'a Cells,
}

pub fn solve(program: &Program, found: &Found, graph: &Graph, cells: &Cells) -> Integrity {
    let inputs = Inputs { program, found, graph, cells };
    let solved = solve!(inputs, [outside, sources, taint, sifting, allocations]);
    let by_node = |nodes: Vec<(Node,)>| {
        let mut flags = vec![false; graph.node_count()];
        nodes.into_iter().for_each(|(node,)| flags[node as usize] = true);
        flags
    };
    Integrity {
        is_unsafe: solved.is_unsafe.into_iter().map(|it| it.0).collect(),
        is_untrusted: solved.is_untrusted.into_iter().map(|it| it.0).collect(),
        points_to_untrusted: by_node(solved.points_to_untrusted),
        points_to_library_frame: by_node(solved.points_to_library_frame),
        is_tainted: by_node(solved.is_tainted),
        is_sifted: by_node(solved.is_sifted),
    }
}

impl Integrity {
    /// The cells of allocations that are unsafe or pointer-unsafe.
    pub fn untrusted_cells<'a>(&'a self, cells: &'a Cells) -> impl Iterator<Item = Node> + 'a {
        cells.all.iter().filter(|cell| self.is_untrusted.contains(&cell.1)).map(|cell| cell.0)
    }
}
