//! The whole program as one graph, along whose edges a pointer may travel.
//!
//! Its nodes are bases, the results of each function, the parameters and results shared by all indirect calls of one
//! signature, and the *cells* of stack memory that are read as pointers. It does not tell calls apart.

use crate::trace::Found;
use crate::verdict::{Allocation, Site};
use colorstack_facts::Program;
use colorstack_facts::bases::{Base, Origin};
use colorstack_facts::body::values::Port;
use colorstack_facts::ids::{BaseId, FunctionId, SignatureId, UseId};
use colorstack_facts::uses::{CallSite, Target, Use, UseKind};
use rustc_hash::FxHashMap;

pub type Node = u32;

#[derive(Clone, Copy)]
pub struct Edge {
    pub from: Node,
    pub to: Node,
    /// The operand that sends a scalar pointer along it, which can be cleaned there.
    pub operand: Option<(Site, u32)>,
}

#[derive(Clone)]
pub struct Graph {
    pub edges: Vec<Edge>,
    /// By node.
    is_scalar: Vec<bool>,
    /// For every function: the node of its first base.
    first_node: Vec<Node>,
    junctions: FxHashMap<Junction, Node>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Junction {
    Result(FunctionId, u8),
    IndirectParameter(SignatureId, Port),
    IndirectResult(SignatureId, u8),
}

impl Graph {
    pub fn new(program: &Program) -> Self {
        let mut graph =
            Self { edges: Vec::new(), is_scalar: Vec::new(), first_node: Vec::new(), junctions: FxHashMap::default() };
        for function in &program.functions {
            graph.first_node.push(graph.is_scalar.len() as Node);
            graph.is_scalar.extend(function.bases.iter().map(|base| !base.is_carrier));
        }
        for (id, function) in program.function_ids() {
            function.uses.iter().for_each(|it| graph.add_use(program, id, it));
            function.calls.iter().for_each(|call| graph.add_results(id, call));
        }
        let mut taken_lanes: FxHashMap<SignatureId, Vec<u8>> = FxHashMap::default();
        for junction in graph.junctions.keys() {
            if let Junction::IndirectResult(signature, lane) = *junction {
                taken_lanes.entry(signature).or_default().push(lane);
            }
        }
        for (id, function) in program.function_ids().filter(|&(id, _)| program.boundary[id].address_taken) {
            let signature = program.headers[id.index()].signature;
            for &(port, base) in &function.parameters {
                let from = graph.junction(Junction::IndirectParameter(signature, port));
                graph.connect(from, graph.base(id, base));
            }
            // A function that returns nothing there leaves any number in the register.
            for &lane in taken_lanes.get(&signature).into_iter().flatten() {
                let from = match function.uses.iter().any(|it| returned_lane(it) == Some(lane)) {
                    true => graph.junction(Junction::Result(id, lane)),
                    false => graph.base(id, BaseId::NUMBER),
                };
                let to = graph.junction(Junction::IndirectResult(signature, lane));
                graph.connect(from, to);
            }
        }
        graph
    }

    pub fn base(&self, function: FunctionId, base: BaseId) -> Node {
        self.first_node[function.index()] + base.0
    }

    pub fn base_of_use(&self, program: &Program, function: FunctionId, id: UseId) -> Node {
        self.base(function, program[function].uses[id.index()].base)
    }

    pub fn node_count(&self) -> usize {
        self.is_scalar.len()
    }

    /// The node is a scalar pointer of the IR: no carrier, cell or junction.
    pub fn is_scalar(&self, node: Node) -> bool {
        self.is_scalar[node as usize]
    }

    /// Every base of the program, with its node.
    pub fn bases(&self, program: &Program) -> impl Iterator<Item = (FunctionId, Base, Node)> {
        program.function_ids().flat_map(move |(function, it)| {
            it.base_ids().map(move |(id, base)| (function, base, self.base(function, id)))
        })
    }

    /// Every use of the program, with the node of its base.
    pub fn uses<'p>(&self, program: &'p Program) -> impl Iterator<Item = (FunctionId, UseId, &'p Use, Node)> {
        program.function_ids().flat_map(move |(function, it)| {
            it.use_ids().map(move |(id, it)| (function, id, it, self.base(function, it.base)))
        })
    }

    /// Every allocation, with the node of its address.
    pub fn allocas(&self, program: &Program) -> impl Iterator<Item = (Allocation, Node)> {
        self.bases(program).filter_map(|(function, base, node)| {
            let Origin::Slot(slot) = base.origin else { return None };
            Some((Allocation { function, slot }, node))
        })
    }

    /// Every load that may yield a pointer: the node of its address's base, and that of its result.
    pub fn loads(&self, program: &Program) -> impl Iterator<Item = (Node, Node)> {
        self.uses(program).filter_map(|(function, _, it, address)| {
            let UseKind::Access(access) = it.kind else { return None };
            Some((address, self.base(function, access.effect.loaded()?)))
        })
    }

    /// The same, for the loads that meet no tag check.
    pub fn unchecked_loads(&self, program: &Program) -> impl Iterator<Item = (Node, Node)> {
        self.uses(program).filter_map(|(function, _, it, address)| {
            let UseKind::Access(access) = it.kind else { return None };
            let loaded = access.effect.loaded().filter(|_| program.is_unchecked(function, it.instruction))?;
            Some((address, self.base(function, loaded)))
        })
    }

    /// Every allocation, with each node that its trace has seen its address reach.
    pub fn reached(&self, found: &Found) -> impl Iterator<Item = (Allocation, Node)> {
        found.iter().flat_map(move |(&of, findings)| {
            findings.reaches.iter().map(move |&(function, base)| (of, self.base(function, base)))
        })
    }

    pub fn indirect_parameters(&self) -> impl Iterator<Item = Node> {
        self.junctions.iter().filter(|it| matches!(it.0, Junction::IndirectParameter(..))).map(|it| *it.1)
    }

    pub fn results(&self) -> impl Iterator<Item = Node> {
        self.junctions.iter().filter(|it| !matches!(it.0, Junction::IndirectParameter(..))).map(|it| *it.1)
    }

    pub fn add_node(&mut self) -> Node {
        self.is_scalar.push(false);
        self.is_scalar.len() as Node - 1
    }

    pub fn connect(&mut self, from: Node, to: Node) {
        self.edges.push(Edge { from, to, operand: None });
    }

    /// The edge that a use sends its value along.
    pub fn send(&mut self, function: FunctionId, it: &Use, operand: Option<u32>, to: Node) {
        let operand =
            operand.filter(|_| it.is_pointer).map(|operand| (Site { function, instruction: it.instruction }, operand));
        self.edges.push(Edge { from: self.base(function, it.base), to, operand });
    }

    fn junction(&mut self, junction: Junction) -> Node {
        self.junctions.get(&junction).copied().unwrap_or_else(|| {
            let node = self.add_node();
            self.junctions.insert(junction, node);
            node
        })
    }

    fn add_use(&mut self, program: &Program, function: FunctionId, it: &Use) {
        match it.kind {
            UseKind::Flow { to, .. } => {
                let operand = if let Origin::Packed { operand, .. } = program[function].bases[to.index()].origin {
                    Some(operand.into())
                } else {
                    None
                };
                self.send(function, it, operand, self.base(function, to));
            }
            UseKind::Returned { lane } => {
                let to = self.junction(Junction::Result(function, lane));
                self.send(function, it, Some(0), to);
            }
            UseKind::Argument { call, port } => {
                let call = &program[function].calls[call.index()];
                let to = match call.target {
                    Target::Direct(callee) | Target::Replaceable(callee) => {
                        let parameter = program[callee].parameters.iter().find(|parameter| parameter.0 == port);
                        parameter.map(|&(_, base)| self.base(callee, base))
                    }
                    Target::Indirect | Target::Modelled | Target::Outside => {
                        Some(self.junction(Junction::IndirectParameter(call.signature, port)))
                    }
                };
                to.into_iter().for_each(|to| self.send(function, it, Some(port.index), to));
            }
            // The cells connect what passes through memory.
            UseKind::Access(_) | UseKind::Stored { .. } => {}
            UseKind::Callee { .. } | UseKind::Compared { .. } | UseKind::Observed | UseKind::Carried => {}
            UseKind::Escape(_) => {}
        }
    }

    fn add_results(&mut self, function: FunctionId, call: &CallSite) {
        for &(lane, base) in &call.results {
            let from = match call.target {
                Target::Direct(callee) | Target::Replaceable(callee) => Junction::Result(callee, lane),
                Target::Indirect => Junction::IndirectResult(call.signature, lane),
                Target::Modelled | Target::Outside => continue,
            };
            let from = self.junction(from);
            self.connect(from, self.base(function, base));
        }
    }
}

fn returned_lane(it: &Use) -> Option<u8> {
    if let UseKind::Returned { lane } = it.kind { Some(lane) } else { None }
}
