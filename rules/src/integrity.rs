//! The fixpoint that ties the verdicts together: an allocation is only as safe as the memory that holds its address.

use crate::cells::Cells;
use crate::graph::{Graph, Node};
use crate::trace::Found;
use crate::verdict::Allocation;
use ascent::ascent_run;
use colorstack_facts::bases::Origin;
use colorstack_facts::ids::{CallId, FunctionId};
use colorstack_facts::uses::{CallSite, Escape, Target, Use, UseKind};
use colorstack_facts::{ForeignPointers, Function, Program};
use rustc_hash::FxHashSet;

pub struct Integrity {
    pub is_unsafe: FxHashSet<Allocation>,
    /// Unsafe or pointer-unsafe.
    pub is_untrusted: FxHashSet<Allocation>,
    /// By node: it may point to something other than a pointer-safe allocation.
    pub is_open: Vec<bool>,
    /// By node: a carrier or a cell that may hold any number, or a pointer that is made from one.
    pub is_number: Vec<bool>,
    /// By node: it may point into a frame of the C library or of a signal, whose words the adversary may have chosen.
    pub is_exposed: Vec<bool>,
    /// By node: a carrier that outside code may get, so that it loses a protected tag on the way.
    pub is_sifted: Vec<bool>,
}

pub fn solve(program: &Program, found: &Found, graph: &Graph, cells: &Cells) -> Integrity {
    let seeds = Seeds::new(program, graph);
    let is_loaded: FxHashSet<_> = seeds.loads.iter().map(|&(_, loaded)| loaded).collect();
    let scalar = |node: &Node| graph.is_scalar[*node as usize];
    let reaches = found.iter().flat_map(|(&of, findings)| {
        findings.reaches.iter().map(move |&(function, base)| (of, graph.base(function, base)))
    });
    let relies =
        found.iter().flat_map(|(&of, findings)| findings.relies.iter().map(move |holder| (of, holder.finding.0)));
    let copies = (cells.copied.iter())
        .map(|&(word, function, id)| (word, graph.base(function, program[function].uses[id.index()].base)));

    let solved = ascent_run! {
        relation is_unsafe(Allocation) = found.iter().filter(|it| !it.1.faults.is_empty()).map(|it| (*it.0,)).collect();
        // Code that a hint vouches for may write anything anywhere inside.
        relation is_untrusted(Allocation) = found.iter().filter(|it| it.1.waived.is_some()).map(|it| (*it.0,)).collect();
        relation is_open(Node) = seeds.open;
        relation is_number(Node) = seeds.numbers;
        relation flows(Node, Node) = graph.edges.iter().map(|edge| (edge.from, edge.to)).collect();
        relation address_of(Allocation, Node) = seeds.slots;
        relation loads_word(Node, Node) = seeds.loads.iter().copied().filter(|load| !scalar(&load.1)).collect();
        relation loads_pointer(Node, Node) = seeds.loads.iter().copied().filter(|load| scalar(&load.1)).collect();
        relation copies_from(Node, Node) = copies.collect();
        relation is_exposed(Node) = seeds.exposed;
        relation may_return(Node, Node) = may_return(program, graph);
        relation holds_pointer(Node, Allocation) = cells.typed.iter().map(|&(cell, of, _)| (cell, of)).collect();
        relation reaches(Allocation, Node) = reaches.collect();
        relation is_sifted(Node) = seeds.sifted;
        relation relies(Allocation, Allocation) = relies.collect();

        // An allocation is pointer-unsafe when one of its pointers may be overwritten by a number.
        is_number(cell) <-- for (cell, _) in &cells.scribbled;
        is_untrusted(of) <-- is_number(cell), holds_pointer(cell, of);
        is_untrusted(of) <-- is_unsafe(of);

        // An address is lost once it is in, or is steered by, untrusted memory.
        is_unsafe(of) <-- is_untrusted(holder), relies(of, holder);

        // A pointer is open if anything open, or the address of an untrusted allocation, flows into it.
        is_open(base) <-- is_untrusted(of), address_of(of, base);
        is_open(to) <-- is_open(from), flows(from, to);

        // A word that is loaded or copied through an open pointer is any number.
        is_number(word) <-- is_open(address), loads_word(address, word);
        is_number(word) <-- is_open(address), copies_from(word, address);

        // So is a pointer in an exposed frame, although its slot has the pointer-safe tag.
        is_exposed(to) <-- is_exposed(from), flows(from, to);
        is_exposed(result) <-- is_exposed(argument), may_return(argument, result), if scalar(argument) && scalar(result);
        is_number(pointer) <-- is_exposed(address), loads_pointer(address, pointer);

        // Numbers spread through carriers and cells. A scalar pointer ends that, since it can be masked.
        is_number(to) <-- is_number(from), flows(from, to), if !scalar(from) && !(scalar(to) && is_loaded.contains(to));

        // A pointer that is made from numbers must be masked, so no protected address may come that way.
        is_unsafe(of) <-- is_number(pointer), reaches(of, pointer), if scalar(pointer);

        // Nor may one be sifted. A function may leave the sifting of its result to one whose result it hands on.
        is_sifted(from) <-- is_sifted(to), flows(from, to), if !scalar(from) && seeds.hands_on_result[*to as usize];
        is_unsafe(of) <-- is_sifted(word), reaches(of, word);
    };
    let by_node = |nodes: Vec<(Node,)>| {
        let mut flags = vec![false; graph.is_scalar.len()];
        nodes.into_iter().for_each(|(node,)| flags[node as usize] = true);
        flags
    };
    Integrity {
        is_unsafe: solved.is_unsafe.into_iter().map(|it| it.0).collect(),
        is_untrusted: solved.is_untrusted.into_iter().map(|it| it.0).collect(),
        is_open: by_node(solved.is_open),
        is_number: by_node(solved.is_number),
        is_exposed: by_node(solved.is_exposed),
        is_sifted: by_node(solved.is_sifted),
    }
}

/// Every load that may yield a pointer: the node of its address's base, and that of its result.
pub fn loads(program: &Program, graph: &Graph) -> Vec<(Node, Node)> {
    let uses = program.function_ids().flat_map(|(id, function)| function.uses.iter().map(move |it| (id, it)));
    let load = |(id, it): (_, &Use)| {
        let UseKind::Access(access) = it.kind else { return None };
        Some((graph.base(id, it.base), graph.base(id, access.effect.loaded()?)))
    };
    uses.filter_map(load).collect()
}

/// Each argument of a call that may reach outside code, with each result of that call.
pub fn may_return(program: &Program, graph: &Graph) -> Vec<(Node, Node)> {
    let mut pairs = Vec::new();
    for (id, function) in program.function_ids() {
        for (it, call) in function.uses.iter().filter_map(|it| Some((it, leaves_in(program, id, it)?))) {
            let call = Some(&function.calls[call.index()]).filter(|call| !matches!(call.target, Target::Direct(_)));
            let results = call.into_iter().flat_map(|call| &call.results);
            pairs.extend(results.map(|result| (graph.base(id, it.base), graph.base(id, result.1))));
        }
    }
    pairs
}

/// The call in which a use hands its value to code that is not followed.
pub fn leaves_in(program: &Program, id: FunctionId, it: &Use) -> Option<CallId> {
    match it.kind {
        UseKind::Escape(
            Escape::UnknownCallee(call) | Escape::Kept(call) | Escape::Assembly(call) | Escape::Variadic(call),
        ) => Some(call),
        UseKind::Argument { call, .. } => Some(call).filter(|call| match program[id].calls[call.index()].target {
            Target::Direct(_) => false,
            Target::Indirect => !program.boundary.stays_inside(program[id].calls[call.index()].signature),
            Target::Replaceable(_) | Target::Modelled | Target::Outside => true,
        }),
        _ => None,
    }
}

#[derive(Default)]
struct Seeds {
    exposed: Vec<(Node,)>,
    sifted: Vec<(Node,)>,
    /// By node: a result, or a merge on the way from one to a return.
    hands_on_result: Vec<bool>,
    open: Vec<(Node,)>,
    numbers: Vec<(Node,)>,
    slots: Vec<(Allocation, Node)>,
    loads: Vec<(Node, Node)>,
}

impl Seeds {
    fn new(program: &Program, graph: &Graph) -> Self {
        let mut seeds = Self { loads: loads(program, graph), ..Self::default() };
        seeds.hands_on_result.resize(graph.is_scalar.len(), false);
        graph.results().for_each(|node| seeds.hands_on_result[node as usize] = true);
        for (id, function) in program.function_ids() {
            let strangers = program.boundary[id].called_from_outside || !program.headers[id.index()].is_final;
            for it in function.uses.iter().filter(|it| !it.is_pointer && function.bases[it.base.index()].is_carrier) {
                let node = graph.base(id, it.base);
                let is_returned = matches!(it.kind, UseKind::Returned { .. });
                let is_passed = matches!(it.kind, UseKind::Argument { .. }) && leaves_in(program, id, it).is_some();
                let origin = function.bases[it.base.index()].origin;
                seeds
                    .sifted
                    .extend((is_passed || is_returned && strangers && !program.boundary.closed).then_some((node,)));
                seeds.hands_on_result[node as usize] |=
                    is_returned && matches!(origin, Origin::Result { .. } | Origin::Merge);
            }
            // What outside code may get as well is sifted on its way.
            let is_outside = |call: &&CallSite| match call.target {
                Target::Direct(callee) => program.boundary[callee].called_from_outside && has_words(function, call),
                Target::Replaceable(_) | Target::Indirect | Target::Modelled | Target::Outside => true,
            };
            let outside = function.calls.iter().filter(is_outside).flat_map(|call| &call.results);
            let outside: FxHashSet<_> = outside.map(|result| result.1).collect();
            let is_exposed = program.boundary[id].foreign == ForeignPointers::Direct;
            let pointers =
                function.parameters.iter().filter(|it| is_exposed && !function.bases[it.1.index()].is_carrier);
            seeds.exposed.extend(pointers.map(|it| (graph.base(id, it.1),)));
            for (base, it) in function.base_ids() {
                let node = graph.base(id, base);
                let (open, number) = match it.origin {
                    Origin::Slot(slot) => {
                        seeds.slots.push((Allocation { function: id, slot }, node));
                        continue;
                    }
                    Origin::Parameter(_) => (strangers, strangers),
                    Origin::Result { .. } => (outside.contains(&base), outside.contains(&base)),
                    Origin::Unknown => (true, true),
                    // Null is open too: an offset can take it anywhere.
                    Origin::Null
                    | Origin::Global
                    | Origin::Symbol(_)
                    | Origin::Loaded { .. }
                    | Origin::Unpacked { .. } => (true, false),
                    Origin::Merge | Origin::Packed { .. } => (false, false),
                };
                seeds.open.extend(open.then_some((node,)));
                seeds.numbers.extend((number && it.is_carrier).then_some((node,)));
            }
        }
        seeds
    }
}

fn has_words(function: &Function, call: &CallSite) -> bool {
    call.results.iter().any(|result| function.bases[result.1.index()].is_carrier)
}
