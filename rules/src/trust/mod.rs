//! The rules that say which pointers may carry a protected tag, and where values must be cleaned so that they can.

mod arrivals;
mod cleaning;
mod protected;
mod uses;
mod variables;

use crate::cells::Cells;
use crate::datalog::solve;
use crate::foreign::{self, Words};
use crate::graph::{Graph, Node};
use crate::integrity::Integrity;
use crate::outside;
use crate::range::Range;
use crate::trace::Found;
use crate::verdict::{Allocation, Site};
use colorstack_facts::bases::Origin;
use colorstack_facts::body::values::Port;
use colorstack_facts::ids::{CallId, FunctionId, UseId};
use colorstack_facts::uses::{Access, Effect, Escape, Target, UseKind};
use colorstack_facts::{ForeignPointers, Program};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Trust {
    pub parameters: Vec<(FunctionId, u32)>,
    pub sources: Vec<(Site, Condition)>,
    pub sinks: Vec<Sink>,
    /// Words that go to outside code unsifted: they may point into its frames, and are never forged.
    #[doc(hidden)]
    pub exempt: Vec<(Site, Port)>,
    /// Words that must not start out as whatever the stack held.
    pub(crate) zeroed: Vec<(Allocation, Range)>,
    pub(crate) tag_tested: FxHashSet<Allocation>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Condition {
    Always,
    SlotTag,
    Arguments,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Sink {
    pub site: Site,
    pub operand: u32,
    pub observed: bool,
    pub written: bool,
}

/// How a pointer comes into its function.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Arrival {
    Parameter(FunctionId, u32),
    Source(Site, Condition),
}

struct Inputs<'a> {
    program: &'a Program,
    found: &'a Found,
    graph: &'a Graph,
    cells: &'a Cells,
    integrity: &'a Integrity,
    words: &'a Words,
}

pub fn solve(program: &Program, found: &Found, graph: &Graph, cells: &Cells, integrity: &Integrity) -> Trust {
    let words = &foreign::solve(program, found, graph, cells, integrity);
    let inputs = Inputs { program, found, graph, cells, integrity, words };
    let solved = solve!(inputs, [outside, protected, uses, arrivals, cleaning]);

    let set = |nodes: Vec<(Node,)>| nodes.into_iter().map(|it| it.0).collect::<FxHashSet<_>>();
    let (trusted, clean, admitted) = (set(solved.is_trusted), set(solved.must_be_clean), set(solved.is_admitted));
    let tag_tested = set(solved.is_tag_tested);
    let (observed, written) = (set(solved.is_observed), set(solved.is_written_through));
    let sink = |site, operand, node: Node| Sink {
        site,
        operand,
        observed: observed.contains(&node),
        written: written.contains(&node),
    };
    let mut trust = Trust {
        sinks: solved.sink.iter().map(|&(site, operand, to)| sink(site, operand, to)).collect(),
        zeroed: cells.all.iter().filter(|cell| clean.contains(&cell.0)).map(|&(_, of, slots)| (of, slots)).collect(),
        tag_tested: cells.all.iter().filter(|cell| tag_tested.contains(&cell.0)).map(|cell| cell.1).collect(),
        exempt: solved.is_exempt,
        ..Trust::default()
    };
    for (node, arrival) in solved.arrives.iter().filter(|(node, _)| trusted.contains(node)) {
        match *arrival {
            Arrival::Parameter(function, index) => trust.parameters.push((function, index)),
            Arrival::Source(site, _) if admitted.contains(node) => trust.sources.push((site, Condition::Arguments)),
            Arrival::Source(site, condition) => trust.sources.push((site, condition)),
        }
    }
    let vettings = words.vettable.iter().filter(|(word, _)| clean.contains(word));
    trust.sources.extend(vettings.map(|(_, vetting)| (vetting.site, vetting.condition)));
    for (id, _) in program.function_ids() {
        trust.add_variables(
            program,
            id,
            |base| Some(graph.base(id, base)).filter(|node| trusted.contains(node)),
            &sink,
        );
    }
    trust.parameters.sort_unstable();
    trust.exempt.sort_unstable();
    trust.sources.sort_unstable();
    trust.sources.dedup();
    trust.merge_sinks();
    trust
}

impl Trust {
    fn merge_sinks(&mut self) {
        self.sinks.sort_unstable();
        self.sinks.dedup_by(|next, kept| {
            let same = (next.site, next.operand) == (kept.site, kept.operand);
            kept.observed |= same && next.observed;
            kept.written |= same && next.written;
            same
        });
    }
}
