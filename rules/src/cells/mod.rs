//! The rules that find the words of stack memory that hold pointers, and everything that may be written to them.

mod accesses;
mod copies;

use crate::datalog::solve;
use crate::graph::{Graph, Node};
use crate::range::Range;
use crate::trace::{Footprint, Found, Touch};
use crate::verdict::{Allocation, Site};
use colorstack_facts::Program;
use colorstack_facts::ids::{FunctionId, UseId};
use colorstack_facts::uses::{Effect, UseKind};
use rustc_hash::FxHashMap;

/// A use, anywhere in the program.
type Access = (FunctionId, UseId);

/// Words that start at these offsets, in an allocation or on their way through a copy.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Cell {
    In(Allocation, Range),
    Copied(Access, Range),
}

#[derive(Default)]
pub struct Cells {
    pub all: Vec<(Node, Allocation, Range)>,
    /// Cells that are stored or loaded as pointers, not as integers.
    pub typed: Vec<(Node, Allocation, Site)>,
    /// Cells that data other than a whole pointer, or a whole word of zeros, may be written to.
    pub clobbered: Vec<(Node, Site)>,
    /// What a copy takes from its source, with the use that reads it.
    pub copied: Vec<(Node, FunctionId, UseId)>,
    /// Where words come into each cell from elsewhere.
    pub written_at: Vec<(Node, Node, Site)>,
}

struct Inputs<'a> {
    touches: Vec<(Allocation, Access, Footprint)>,
    effect: &'a dyn Fn(&Access) -> Effect,
    /// The size of a pointer.
    word: i128,
}

/// Adds the cells and their edges to the graph.
pub fn connect(program: &Program, found: &Found, graph: &mut Graph) -> Cells {
    let touches = found.iter().flat_map(|(&allocation, findings)| {
        findings.touches.iter().map(move |&Touch { function, id, bytes }| (allocation, (function, id), bytes))
    });
    let use_of = |(function, id): Access| &program[function].uses[id.index()];
    let effect = |access: &Access| match use_of(*access).kind {
        UseKind::Access(access) => access.effect,
        _ => Effect::Read,
    };
    let inputs = Inputs { touches: touches.collect(), effect: &effect, word: program.survey.pointer_bytes.into() };
    let solved = solve!(inputs, [accesses, copies]);

    let mut nodes: FxHashMap<Cell, Node> = FxHashMap::default();
    let mut cells = Cells::default();
    for &(of, slots) in &solved.cell {
        let node = *nodes.entry(Cell::In(of, slots)).or_insert_with(|| graph.add_node());
        cells.all.push((node, of, slots));
    }
    for &(copy, part) in &solved.in_transit {
        let node = *nodes.entry(Cell::Copied(copy, part)).or_insert_with(|| graph.add_node());
        cells.copied.push((node, copy.0, copy.1));
    }
    let site = |access: Access| Site { function: access.0, instruction: use_of(access).instruction };
    let node = |of, slots| nodes[&Cell::In(of, slots)];
    for &(access, of, slots) in &solved.loads {
        if let Effect::LoadPointer { into, .. } = effect(&access) {
            graph.connect(node(of, slots), graph.base(access.0, into));
        }
    }
    for &(access, of, slots) in &solved.stored {
        if let Some(value) = effect(&access).source().map(|value| use_of((access.0, value)))
            && let UseKind::Stored { operand, .. } = value.kind
        {
            graph.send(access.0, value, operand, node(of, slots));
            cells.written_at.push((node(of, slots), graph.base(access.0, value.base), site(access)));
        }
    }
    for &(from, to, copy) in &solved.feeds {
        graph.connect(nodes[&from], nodes[&to]);
        cells.written_at.push((nodes[&to], nodes[&from], site(copy)));
    }
    cells.typed = solved.typed.iter().map(|&(of, slots, access)| (node(of, slots), of, site(access))).collect();
    cells.clobbered = solved.clobbered.iter().map(|&(of, slots, access)| (node(of, slots), site(access))).collect();
    cells
}
