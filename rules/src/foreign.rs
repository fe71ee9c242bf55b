//! The rules that say which numbers may be a pointer into a frame of outside code, and can be kept free of forged ones.
//!
//! Outside code passes such pointers inside structs, which arrive as integers. The instrumenter *vets* a word that
//! could come from the adversary instead: it sifts it, unless outside code has supplied it.

use crate::cells::Cells;
use crate::graph::{Graph, Node};
use crate::integrity::Integrity;
use crate::trace::Found;
use crate::trust::Condition;
use crate::verdict::Site;
use ascent::ascent_run;
use colorstack_facts::bases::Origin;
use colorstack_facts::body::values::Port;
use colorstack_facts::ids::{BaseId, FunctionId};
use colorstack_facts::terms::Term;
use colorstack_facts::uses::{Access, CallSite, Effect, Target, Use, UseKind};
use colorstack_facts::{ForeignPointers, Function, Program};
use rustc_hash::{FxHashMap, FxHashSet};

/// Each word of a copy is vetted by itself.
const LONGEST_VETTED_COPY: i64 = 512;

#[derive(Default)]
pub struct Words {
    /// Carriers and cells that may hold a number which nothing can vet, and the pointers that are made from them.
    pub forged: FxHashSet<Node>,
    pub vettable: FxHashMap<Node, Vetting>,
    /// The words of structs that unknown code passes in registers.
    pub given: Vec<Node>,
    /// Words that go to outside code, and that can be kept free of forged pointers without being sifted there.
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

pub fn solve(program: &Program, found: &Found, graph: &Graph, cells: &Cells, integrity: &Integrity) -> Words {
    // Without unknown code, no frame holds such a pointer.
    if program.boundary.closed {
        let numbers = (0..).zip(&integrity.is_number).filter(|it| *it.1).map(|it| it.0);
        return Words { forged: numbers.chain(untrusted_cells(cells, integrity)).collect(), ..Words::default() };
    }
    let mut words = Words::default();
    program.function_ids().for_each(|(id, _)| words.add_function(program, graph, integrity, id));
    for &(word, function, id) in &cells.copied {
        let it = &program[function].uses[id.index()];
        words.add_read(program, graph, integrity, (function, it), word);
    }
    let is_lawless = |of| integrity.is_unsafe.contains(of) || found[of].waived.is_some();
    let lawless = cells.all.iter().filter(|cell| is_lawless(&cell.1)).map(|cell| cell.0);
    let seeds = words.forged.drain().chain(lawless).chain(cells.scribbled.iter().map(|it| it.0));
    let seeds: Vec<_> = seeds.map(|node| (node,)).collect();
    // What is read from an untrusted cell is vetted by its tag, and an indirect call's integers are sifted.
    let stops: FxHashSet<_> = untrusted_cells(cells, integrity).chain(graph.indirect_parameters()).collect();
    // So is the result of a call that may leave the module, wherever it comes from.
    let is_sifted = |word: &Node| words.vettable.get(word).is_some_and(|it| it.address.is_none());

    let solved = ascent_run! {
        relation flows(Node, Node) = graph.edges.iter().map(|edge| (edge.from, edge.to)).collect();
        relation is_forged(Node) = seeds;
        relation is_read(Node) = words.vettable.iter().filter(|it| it.1.address.is_some()).map(|it| (*it.0,)).collect();

        is_forged(to) <--
            is_forged(from), flows(from, to),
            if !graph.is_scalar[*from as usize] && !stops.contains(from) && !is_sifted(to);
        is_read(to) <-- is_read(from), flows(from, to), if !graph.is_scalar[*from as usize];
    };
    words.forged = solved.is_forged.into_iter().map(|it| it.0).collect();
    let read: FxHashSet<_> = solved.is_read.into_iter().map(|it| it.0).collect();
    for (function, it) in program.function_ids() {
        for sent in &it.sent_words {
            let (word, site) = (graph.base(function, sent.base), Site { function, instruction: sent.instruction });
            // Direct callers get the exact result, so the data that it is read from must not be vetted.
            let goes_out = sent.argument.is_some() || integrity.is_sifted[word as usize] && !read.contains(&word);
            if goes_out && !words.forged.contains(&word) {
                words.outgoing.push((word, site, Port { index: sent.argument.unwrap_or(0), lane: sent.lane }));
            }
        }
    }
    words
}

/// The cells of allocations that are unsafe or pointer-unsafe.
pub fn untrusted_cells<'a>(cells: &'a Cells, integrity: &'a Integrity) -> impl Iterator<Item = Node> + 'a {
    cells.all.iter().filter(|cell| integrity.is_untrusted.contains(&cell.1)).map(|cell| cell.0)
}

impl Words {
    fn add_function(&mut self, program: &Program, graph: &Graph, integrity: &Integrity, id: FunctionId) {
        let function = &program[id];
        let has_strangers = program.boundary[id].called_from_outside || !program.headers[id.index()].is_final;
        let is_entry = program.boundary[id].foreign == ForeignPointers::Nested && program.headers[id.index()].is_final;
        for (base, it) in function.base_ids().filter(|(_, it)| it.is_carrier) {
            let node = graph.base(id, base);
            match it.origin {
                Origin::Parameter(port) if is_entry && program.takes_struct(id, port) => self.given.push(node),
                Origin::Parameter(_) if has_strangers => _ = self.forged.insert(node),
                Origin::Unknown => _ = self.forged.insert(node),
                Origin::Result { .. } => match call_yielding(function, base) {
                    Some(CallSite { target: Target::Direct(_), .. }) => {}
                    // Nothing can run after a `musttail` call.
                    Some(call) if sifts_arguments(program, call) && !program.is_musttail(id, call.instruction) => {
                        let site = Site { function: id, instruction: call.instruction };
                        self.vettable.insert(node, Vetting { site, condition: Condition::Arguments, address: None });
                    }
                    _ => _ = self.forged.insert(node),
                },
                // These hold what flows in. A load is judged by its use.
                Origin::Parameter(_) | Origin::Loaded { .. } | Origin::Merge | Origin::Packed { .. } => {}
                Origin::Null | Origin::Global | Origin::Symbol(_) | Origin::Slot(_) | Origin::Unpacked { .. } => {}
            }
        }
        for it in &function.uses {
            if let UseKind::Access(Access { effect: Effect::LoadPointer { into, .. }, .. }) = it.kind
                && function.bases[into.index()].is_carrier
            {
                self.add_read(program, graph, integrity, (id, it), graph.base(id, into));
            }
        }
    }

    fn add_read(
        &mut self,
        program: &Program,
        graph: &Graph,
        known: &Integrity,
        (id, it): (FunctionId, &Use),
        word: Node,
    ) {
        let address = graph.base(id, it.base);
        if !known.is_open[address as usize] {
            return;
        }
        if !known.is_exposed[address as usize] && can_be_vetted(program, id, it) {
            let site = Site { function: id, instruction: it.instruction };
            self.vettable.insert(word, Vetting { site, condition: Condition::SlotTag, address: Some(address) });
        } else {
            self.forged.insert(word);
        }
    }
}

fn can_be_vetted(program: &Program, id: FunctionId, read: &Use) -> bool {
    let function = &program[id];
    let is_intrinsic = |symbol: Option<_>| symbol.is_some_and(|it| program.symbol(it).name.starts_with("llvm."));
    // `llvm.frameaddress` and its kin lead to any word of a protected frame.
    let reads_frame = call_yielding(function, read.base).is_some_and(|call| is_intrinsic(call.symbol));
    match read.kind {
        _ if reads_frame => false,
        UseKind::Access(Access { effect: Effect::LoadPointer { .. }, .. }) => true,
        UseKind::Access(Access { effect: Effect::CopyFrom { to: Some(to) }, length, .. }) => {
            let target = function.bases[function.uses[to.index()].base.index()].origin;
            let is_short = matches!(function.terms.all[length.index()].0, Term::Constant(0..=LONGEST_VETTED_COPY));
            let is_plain = is_intrinsic(read.model) && program.has_literal_length(id, read.instruction);
            is_plain && is_short && matches!(target, Origin::Slot(_))
        }
        _ => false,
    }
}

/// Its result may be a word that it was given. The C library and assembly get some integers unsifted.
fn sifts_arguments(program: &Program, call: &CallSite) -> bool {
    match (call.target, call.symbol.map(|symbol| &program.symbol(symbol).name)) {
        (Target::Indirect, _) => true,
        (Target::Outside | Target::Replaceable(_), Some(name)) => {
            !name.starts_with("llvm.") && !program.models.is_c_library(name) && program.models.find(name).is_none()
        }
        (Target::Outside | Target::Replaceable(_), None) | (Target::Direct(_) | Target::Modelled, _) => false,
    }
}

fn call_yielding(function: &Function, base: BaseId) -> Option<&CallSite> {
    Some(&function.calls[function.call_yielding(base)?.index()])
}
