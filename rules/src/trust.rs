//! The rules that say which pointers may carry a protected tag, and where values must be cleaned so that they can.

use crate::cells::Cells;
use crate::foreign;
use crate::graph::{Graph, Node};
use crate::integrity::{self, Integrity};
use crate::range::Range;
use crate::trace::Found;
use crate::verdict::{Allocation, Site};
use ascent::ascent_run;
use colorstack_facts::bases::Origin;
use colorstack_facts::body::values::Port;
use colorstack_facts::body::variables::VersionOrigin;
use colorstack_facts::ids::{FunctionId, VersionId};
use colorstack_facts::uses::{Effect, Escape, Target, Use, UseKind};
use colorstack_facts::{ForeignPointers, Program};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Trust {
    pub parameters: Vec<(FunctionId, u32)>,
    pub sources: Vec<(Site, Condition)>,
    pub sinks: Vec<Sink>,
    /// Words that go to outside code unsifted: they may point into its frames, and are never forged.
    #[doc(hidden)]
    pub spared: Vec<(Site, Port)>,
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

pub fn solve(program: &Program, found: &Found, graph: &Graph, cells: &Cells, integrity: &Integrity) -> Trust {
    let seeds = Seeds::new(program, found, graph, cells, integrity);
    let (scalar, number) =
        (|node: &Node| graph.is_scalar[*node as usize], |node: &Node| integrity.is_number[*node as usize]);
    let untrusted_cells: FxHashSet<_> = foreign::untrusted_cells(cells, integrity).collect();
    let words = foreign::solve(program, found, graph, cells, integrity);
    let (forged, vetted) = (|node: &Node| words.forged.contains(node), |node: &Node| words.vettable.contains_key(node));
    let unvetted = |node: &Node| number(node) || untrusted_cells.contains(node);
    // Only a pointer that is made straight from a word has a place where it can be admitted.
    let stops_foreign = |node: &Node| forged(node) || scalar(node) && number(node) && !seeds.unpacked.contains(node);
    let reads = words.vettable.iter().filter_map(|(&word, vetting)| Some((vetting.address?, word)));
    let reads = integrity::loads(program, graph).into_iter().filter(|load| scalar(&load.1)).chain(reads);
    let foreign =
        seeds.foreign.iter().copied().chain(words.given.iter().filter(|it| !forged(it)).map(|&it| (it, true)));

    let solved = ascent_run! {
        relation flows(Node, Node, Option<(Site, u32)>) = graph.edges.iter().map(|edge| (edge.from, edge.to, edge.operand)).collect();
        relation loads(Node, Node) = reads.collect();
        // An argument of outside code, and that code's result.
        relation may_return(Node, Node) = integrity::may_return(program, graph);
        relation goes_out(Node, Site, Port) = words.outgoing.clone();
        relation can_be_trusted(Node) = seeds.can_be_trusted.keys().map(|&node| (node,)).collect();

        // ---- What may be protected ----

        relation may_be_protected(Node) = seeds.protected.clone();
        // It may point into a frame of uninstrumented code; `true` if that may hold more such pointers.
        relation is_foreign(Node, bool) = foreign.collect();

        is_foreign(to, nested) <-- is_foreign(from, nested), flows(from, to, _), if !stops_foreign(to);
        is_foreign(loaded, true) <-- is_foreign(address, nested), loads(address, loaded), if *nested && !stops_foreign(loaded);
        is_foreign(result, nested) <--
            is_foreign(argument, nested), may_return(argument, result),
            if scalar(result) || !scalar(argument) && vetted(result) && !forged(result);
        may_be_protected(node) <-- is_foreign(node, _);

        // ---- What the program does with it, further on ----

        relation is_dereferenced(Node) = seeds.dereferenced;
        relation is_written_through(Node) = seeds.written_through;
        relation is_observed(Node) = seeds.observed;
        relation is_trusted(Node);

        is_dereferenced(from) <-- is_dereferenced(to), flows(from, to, _);
        is_observed(from) <-- is_observed(to), flows(from, to, _);

        // A pointer that may be protected and that is dereferenced must not be masked.
        is_trusted(node) <-- may_be_protected(node), is_dereferenced(node);

        // Where a trusted pointer is loaded from matters as much as where one writes.
        is_written_through(address) <-- is_trusted(loaded), loads(address, loaded);
        is_written_through(from) <-- is_written_through(to), flows(from, to, _);

        // ---- What must be clean, so that it can be trusted ----

        relation must_be_clean(Node);
        relation sink(Site, u32, Node);
        relation is_admitted(Node);
        relation meets_untrusted(Node);

        must_be_clean(node) <-- is_trusted(node), can_be_trusted(node);

        // A scalar pointer is cleaned where it is sent; a carrier or a cell passes the demand on.
        sink(site, operand, to) <-- must_be_clean(to), flows(_, to, sent), if let Some((site, operand)) = sent;
        must_be_clean(from) <-- must_be_clean(to), flows(from, to, _), if !scalar(from) && !unvetted(from);

        // Where foreign pointers travel among numbers, the numbers are vetted, and the pointers admitted.
        must_be_clean(from), is_admitted(to) <-- must_be_clean(to), flows(from, to, _), is_foreign(from, _), if unvetted(from) && !scalar(from) && !stops_foreign(to);
        must_be_clean(from) <-- must_be_clean(to), flows(from, to, _), if number(to) && !scalar(to) && !forged(to) && !scalar(from) && !forged(from) && !untrusted_cells.contains(from);
        is_written_through(address) <-- must_be_clean(word), loads(address, word);

        // A trusted load tells untrusted cells from the others by their tag.
        meets_untrusted(cell) <-- must_be_clean(to), flows(cell, to, _), if untrusted_cells.contains(cell);

        // A word that may lead to a frame of outside code keeps its tag when it goes back there.
        relation is_spared(Site, Port);
        is_spared(site, port), must_be_clean(word), is_dereferenced(word), is_written_through(word), is_observed(word) <--
            goes_out(word, site, port), is_foreign(word, _);

        // Pointers that steer a protected address must be what the program stored, even those that are only compared.
        must_be_clean(cell), is_dereferenced(cell) <-- for (cell, of, _) in &cells.typed, if seeds.steering.contains(of);
    };

    let set = |nodes: Vec<(Node,)>| nodes.into_iter().map(|it| it.0).collect::<FxHashSet<_>>();
    let (trusted, clean, admitted) = (set(solved.is_trusted), set(solved.must_be_clean), set(solved.is_admitted));
    let foreign: FxHashSet<_> = solved.is_foreign.iter().map(|it| it.0).collect();
    let tag_tested = &set(solved.meets_untrusted) - &foreign;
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
        spared: solved.is_spared,
        ..Trust::default()
    };
    for (node, &role) in seeds.can_be_trusted.iter().filter(|(node, _)| trusted.contains(node)) {
        match role {
            Role::Parameter(function, index) => trust.parameters.push((function, index)),
            Role::Source(site, _) if admitted.contains(node) => trust.sources.push((site, Condition::Arguments)),
            Role::Source(site, condition) => trust.sources.push((site, condition)),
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
    trust.spared.sort_unstable();
    trust.sources.sort_unstable();
    trust.sources.dedup();
    trust.merge_sinks();
    trust
}

impl Trust {
    /// The rules see through variables, but the instrumenter sees their loads and stores.
    fn add_variables(
        &mut self,
        program: &Program,
        function: FunctionId,
        trusted: impl Fn(colorstack_facts::ids::BaseId) -> Option<Node>,
        sink: &impl Fn(Site, u32, Node) -> Sink,
    ) {
        let (variables, bases) = (&program[function].body.variables, &program[function].variable_bases);
        let mut pending: Vec<(VersionId, Node)> = Vec::new();
        for &(instruction, version) in &variables.loads {
            if let Some(node) = trusted(bases[version.index()]) {
                self.sources.push((Site { function, instruction }, Condition::Always));
                pending.push((version, node));
            }
        }
        let mut seen = FxHashSet::default();
        while let Some((id, node)) = pending.pop() {
            let (version, demand) = (&variables.versions[id.index()], sink(Site { function, instruction: 0 }, 0, node));
            match &version.origin {
                _ if !seen.insert((id, demand)) => {}
                VersionOrigin::Uninitialised => {
                    self.zeroed.push((Allocation { function, slot: version.slot }, Range::exactly(0)))
                }
                VersionOrigin::Store(instruction) => {
                    self.sinks.push(Sink { site: Site { function, instruction: *instruction }, ..demand })
                }
                VersionOrigin::Merge(inputs) => pending.extend(inputs.iter().map(|&input| (input, node))),
            }
        }
    }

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

#[derive(Clone, Copy)]
enum Role {
    Parameter(FunctionId, u32),
    Source(Site, Condition),
}

#[derive(Default)]
struct Seeds {
    protected: Vec<(Node,)>,
    foreign: Vec<(Node, bool)>,
    dereferenced: Vec<(Node,)>,
    written_through: Vec<(Node,)>,
    observed: Vec<(Node,)>,
    unpacked: FxHashSet<Node>,
    can_be_trusted: rustc_hash::FxHashMap<Node, Role>,
    steering: FxHashSet<Allocation>,
}

impl Seeds {
    fn new(program: &Program, found: &Found, graph: &Graph, cells: &Cells, integrity: &Integrity) -> Self {
        // What is stored may be compared or read as data later.
        let mut seeds = Self { observed: cells.all.iter().map(|cell| (cell.0,)).collect(), ..Self::default() };
        for (&of, findings) in found.iter().filter(|it| !integrity.is_unsafe.contains(it.0)) {
            seeds.protected.extend(findings.reaches.iter().map(|&(function, base)| (graph.base(function, base),)));
            seeds.steering.extend(findings.destination_holders());
            // Where a hint has let the address go unfollowed, it is like one that came from outside.
            let base = program[of.function].slots[of.slot.index()].base.filter(|_| findings.waived.is_some());
            seeds.foreign.extend(base.map(|base| (graph.base(of.function, base), false)));
        }
        for (id, function) in program.function_ids() {
            function.uses.iter().for_each(|it| seeds.add_use(program, graph, integrity, id, it));
            seeds.add_roles(program, graph, id);
        }
        seeds
    }

    fn add_roles(&mut self, program: &Program, graph: &Graph, id: FunctionId) {
        let (function, foreign) = (&program[id], program.boundary[id].foreign);
        let site = |instruction| Site { function: id, instruction };
        for (base, it) in function.base_ids().filter(|(_, it)| !it.is_carrier) {
            let node = graph.base(id, base);
            match it.origin {
                Origin::Parameter(port) => {
                    self.can_be_trusted.insert(node, Role::Parameter(id, port.index));
                    self.foreign.extend(
                        (foreign != ForeignPointers::None).then_some((node, foreign == ForeignPointers::Nested)),
                    );
                }
                Origin::Unpacked { instruction } => {
                    self.unpacked.insert(node);
                    self.can_be_trusted.insert(node, Role::Source(site(instruction), Condition::Always));
                }
                _ => {}
            }
        }
        for call in &function.calls {
            let inside = matches!(call.target, Target::Direct(_))
                || call.target == Target::Indirect && program.boundary.stays_inside(call.signature);
            let role =
                Role::Source(site(call.instruction), if inside { Condition::Always } else { Condition::Arguments });
            let results = call.results.iter().filter(|result| !function.bases[result.1.index()].is_carrier);
            self.can_be_trusted.extend(results.map(|result| (graph.base(id, result.1), role)));
        }
    }

    fn add_use(&mut self, program: &Program, graph: &Graph, integrity: &Integrity, id: FunctionId, it: &Use) {
        let (function, node) = (&program[id], graph.base(id, it.base));
        let (dereferenced, written, observed) = match it.kind {
            _ if integrity::leaves_in(program, id, it).is_some() => {
                (it.is_pointer && graph.is_scalar[node as usize], true, true)
            }
            UseKind::Access(access) => (true, access.effect.writes(), false),
            UseKind::Escape(Escape::UnknownInstruction | Escape::VaList) => {
                (graph.is_scalar[node as usize], true, true)
            }
            UseKind::Returned { .. } if program.boundary[id].called_from_outside => (it.is_pointer, true, true),
            UseKind::Escape(_)
            | UseKind::Observed
            | UseKind::Compared { .. }
            | UseKind::Stored { .. }
            | UseKind::Callee { .. } => (false, false, true),
            _ => (false, false, false),
        };
        self.dereferenced.extend(dereferenced.then_some((node,)));
        self.written_through.extend((dereferenced && written).then_some((node,)));
        self.observed.extend(observed.then_some((node,)));
        if let UseKind::Access(access) = it.kind
            && let Effect::LoadPointer { into, .. } = access.effect
            && !function.bases[into.index()].is_carrier
        {
            let condition = if integrity.is_open[node as usize] { Condition::SlotTag } else { Condition::Always };
            self.can_be_trusted.insert(
                graph.base(id, into),
                Role::Source(Site { function: id, instruction: it.instruction }, condition),
            );
        }
    }
}
