//! Which numbers may be a pointer into a frame of outside code, and can be kept free of forged ones.
//!
//! Outside code passes such pointers inside structs, which arrive as integers. The instrumenter *vets* a word that
//! could come from the adversary instead: it sifts it, unless outside code has supplied it.

mod forgery;
mod vetting;

use crate::cells::Cells;
use crate::datalog::solve;
use crate::graph::{Graph, Node};
use crate::integrity::Integrity;
use crate::outside;
use crate::trace::Found;
use crate::trust::Condition;
use crate::verdict::Site;
use colorstack_facts::bases::Origin;
use colorstack_facts::body::values::Port;
use colorstack_facts::ids::{CallId, FunctionId, UseId};
use colorstack_facts::terms::Term;
use colorstack_facts::uses::{Access, Effect, Escape, Target, UseKind};
use colorstack_facts::{ForeignPointers, Program};
use rustc_hash::{FxHashMap, FxHashSet};

/// Each is described where its relation is declared.
#[derive(Default)]
pub struct Words {
    pub forged: FxHashSet<Node>,
    pub vettable: FxHashMap<Node, Vetting>,
    pub given: Vec<Node>,
    pub outgoing: Vec<(Node, Site, Port)>,
}

/// The instruction that yields a word, and what shows that outside code has supplied it.
#[derive(Clone, Copy)]
pub struct Vetting {
    pub site: Site,
    pub condition: Condition,
    /// Where a load or a copy reads it.
    pub address: Option<Node>,
}

struct Inputs<'a> {
    program: &'a Program,
    found: &'a Found,
    graph: &'a Graph,
    cells: &'a Cells,
    integrity: &'a Integrity,
}

pub fn solve(program: &Program, found: &Found, graph: &Graph, cells: &Cells, integrity: &Integrity) -> Words {
    // Without unknown code, no frame holds such a pointer.
    if program.boundary.closed {
        let tainted = (0..).zip(&integrity.is_tainted).filter(|it| *it.1).map(|it| it.0);
        return Words { forged: tainted.chain(integrity.untrusted_cells(cells)).collect(), ..Words::default() };
    }
    let inputs = Inputs { program, found, graph, cells, integrity };
    let solved = solve!(inputs, [outside, vetting, forgery]);
    let results = (solved.vettable_result.into_iter())
        .map(|(word, site)| (word, Vetting { site, condition: Condition::Arguments, address: None }));
    let reads = (solved.vettable_read.into_iter())
        .map(|(word, site, address)| (word, Vetting { site, condition: Condition::SlotTag, address: Some(address) }));
    Words {
        forged: solved.is_forged.into_iter().map(|it| it.0).collect(),
        vettable: results.chain(reads).collect(),
        given: solved.is_given.into_iter().map(|it| it.0).collect(),
        outgoing: solved.goes_out,
    }
}
