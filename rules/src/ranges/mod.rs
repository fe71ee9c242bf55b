//! Ranges for the terms of the whole program, and for one function under the arguments of one call.

mod rules;
mod strata;
mod summary;

pub use summary::{Arguments, Summary};

use crate::range::Range;
use colorstack_facts::Program;
use colorstack_facts::ids::{FunctionId, SymbolId, TermId};
use colorstack_facts::terms::{Input, Term, Unary};
use colorstack_facts::uses::{CallSite, Target};
use rules::{Graph, Node};
use rustc_hash::FxHashMap;
use std::sync::OnceLock;

/// How often a value may grow exactly: in a loop, and across calls, where new callers arrive over many rounds.
const LOOP_WIDENING_DELAY: i16 = 2;
const CALL_WIDENING_DELAY: i16 = 12;

/// What holds for every call of each function.
pub struct Ranges<'p> {
    program: &'p Program,
    /// For every function: the node of its first term.
    first_node: Vec<Node>,
    /// For every function: the calls that may reach it.
    callers: Vec<Vec<(FunctionId, &'p CallSite)>>,
    needed: Vec<bool>,
    /// The terms that pass between functions, and all that they depend on.
    shared: FxHashMap<Node, Option<Range>>,
    /// For every function that has been asked about: the range of each term.
    local: Vec<OnceLock<Vec<Option<Range>>>>,
    summaries: summary::Cache,
}

impl<'p> Ranges<'p> {
    pub fn new(program: &'p Program) -> Self {
        let mut first_node = vec![0];
        let mut callers = vec![Vec::new(); program.functions.len()];
        for (id, function) in program.function_ids() {
            first_node.push(first_node[id.index()] + function.terms.all.len() as Node);
            for call in &function.calls {
                if let Target::Direct(callee) = call.target {
                    callers[callee.index()].push((id, call));
                }
            }
        }
        let summaries = summary::Cache::new(program);
        let local = program.functions.iter().map(|_| OnceLock::new()).collect();
        let mut ranges =
            Self { program, first_node, callers, needed: Vec::new(), shared: FxHashMap::default(), local, summaries };
        let roots = program.function_ids().flat_map(|(id, function)| {
            let of_uses = function.uses.iter().flat_map(|it| it.terms());
            let of_indirect =
                function.calls.iter().filter(|call| call.target == Target::Indirect).flat_map(|call| &call.inputs);
            of_uses
                .chain(function.walks.iter().flat_map(|walk| walk.terms()))
                .chain(of_indirect.map(|input| input.1))
                .map(move |term| (id, term))
        });
        ranges.needed = ranges.closure(roots.collect());
        ranges.shared = ranges.solve_shared();
        ranges
    }

    /// `None` when the term can take no value.
    pub fn of(&self, function: FunctionId, term: TermId) -> Option<Range> {
        self.local[function.index()].get_or_init(|| self.solve_local(function))[term.index()]
    }

    /// Each term that was worked out, with its range.
    pub fn all(&self) -> impl Iterator<Item = (FunctionId, TermId, Option<Range>)> {
        self.needed_terms().map(|(function, term)| (function, term, self.of(function, term)))
    }

    /// For every function: the instructions whose results the given terms' ranges rest on.
    pub fn instructions_behind(&self, mut terms: Vec<(FunctionId, TermId)>) -> Vec<Vec<u32>> {
        terms
            .retain(|&(function, term)| !matches!(self.program[function].terms.all[term.index()].0, Term::Constant(_)));
        let behind = self.closure(terms);
        let of_function = |(id, function): (FunctionId, &colorstack_facts::Function)| {
            let own = &behind[self.first_node[id.index()] as usize..self.first_node[id.index() + 1] as usize];
            if own.contains(&true) { function.instructions_behind(|term| own[term.index()]) } else { Vec::new() }
        };
        self.program.function_ids().map(of_function).collect()
    }

    /// The functions whose modelled results bound each term, for the models that `matters` picks.
    pub fn models_behind(&self, matters: impl Fn(SymbolId) -> bool) -> FxHashMap<(FunctionId, TermId), Vec<SymbolId>> {
        let modelled = |(function, term): (FunctionId, TermId)| match self.program[function].terms.all[term.index()].0 {
            Term::Unary(Unary::UpTo { model: Some(model), .. }, _) if matters(model) => Some(((function, term), model)),
            _ => None,
        };
        let mut pending: Vec<_> = self.needed_terms().filter_map(modelled).collect();
        let mut users: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for user in self.needed_terms().filter(|_| !pending.is_empty()) {
            self.each_source(user.0, user.1, |function, term| users.entry((function, term)).or_default().push(user));
        }
        let mut behind: FxHashMap<_, Vec<_>> = FxHashMap::default();
        while let Some((term, model)) = pending.pop() {
            let models = behind.entry(term).or_default();
            if !models.contains(&model) {
                models.push(model);
                pending.extend(users.get(&term).into_iter().flatten().map(|&user| (user, model)));
            }
        }
        behind
    }

    fn node(&self, function: FunctionId, term: TermId) -> Node {
        self.first_node[function.index()] + term.0
    }

    fn needed_terms(&self) -> impl Iterator<Item = (FunctionId, TermId)> {
        let all = self
            .program
            .function_ids()
            .flat_map(|(id, it)| (0..it.terms.all.len()).map(move |term| (id, TermId::new(term))));
        all.filter(|&(function, term)| self.needed[self.node(function, term) as usize])
    }

    /// By node: whether one of the terms depends on it, under any call.
    fn closure(&self, mut pending: Vec<(FunctionId, TermId)>) -> Vec<bool> {
        let mut included = vec![false; self.first_node[self.program.functions.len()] as usize];
        while let Some((function, term)) = pending.pop() {
            if !std::mem::replace(&mut included[self.node(function, term) as usize], true) {
                self.each_source(function, term, |function, term| pending.push((function, term)));
            }
        }
        included
    }

    fn each_source(&self, function: FunctionId, term: TermId, mut visit: impl FnMut(FunctionId, TermId)) {
        let terms = &self.program[function].terms;
        match terms.all[term.index()].0 {
            Term::Input(input) => {
                let given = self.callers[function.index()]
                    .iter()
                    .filter_map(|&(caller, call)| Some((caller, given_by(call, input)?)));
                given.for_each(|(caller, term)| visit(caller, term));
            }
            Term::Result(callee) => self.program[callee].returned.iter().for_each(|&term| visit(callee, term)),
            _ => terms.operands(term).for_each(|operand| visit(function, operand)),
        }
    }

    /// The term's values are those of terms in other functions.
    fn comes_from_elsewhere(&self, function: FunctionId, term: TermId) -> bool {
        let callers = &self.callers[function.index()];
        match self.program[function].terms.all[term.index()].0 {
            Term::Input(input) => {
                let known = self.program.boundary[function].has_known_callers()
                    && self.program.headers[function.index()].is_final;
                known && !callers.is_empty() && callers.iter().all(|(_, call)| given_by(call, input).is_some())
            }
            Term::Result(_) => true,
            _ => false,
        }
    }

    fn solve_shared(&self) -> FxHashMap<Node, Option<Range>> {
        let is_shared = self.closure(self.needed_terms().filter(|it| self.comes_from_elsewhere(it.0, it.1)).collect());
        let (mut graph, mut shared) = (Graph::default(), FxHashMap::default());
        let mut spare = self.needed.len() as Node..;
        for (function, term) in self.needed_terms().filter(|it| is_shared[self.node(it.0, it.1) as usize]) {
            let (node, bits) = (self.node(function, term), self.program[function].terms.all[term.index()].1);
            shared.insert(node, None);
            match spare.next().filter(|_| self.comes_from_elsewhere(function, term)) {
                Some(joined) => {
                    self.each_source(function, term, |function, term| {
                        graph.includes.push((joined, bits, self.node(function, term)))
                    });
                    graph.widens.push((node, bits, CALL_WIDENING_DELAY, joined));
                }
                None => graph.add(&self.program[function].terms, term, self.first_node[function.index()]),
            }
        }
        shared.extend(strata::solve(self.program, graph).into_iter().map(|(node, range)| (node, Some(range))));
        shared
    }

    /// Most functions never see a stack address, so each is solved only when it is asked about.
    fn solve_local(&self, function: FunctionId) -> Vec<Option<Range>> {
        let terms = &self.program[function].terms;
        let (mut graph, mut ranges) = (Graph::default(), vec![None; terms.all.len()]);
        for (&(_, bits), term) in terms.all.iter().zip((0..).map(TermId)) {
            let node = self.node(function, term);
            match self.shared.get(&node) {
                Some(range) => graph.given.extend(range.map(|range| (term.0, bits, range))),
                None if self.needed[node as usize] => graph.add(terms, term, 0),
                None => ranges[term.index()] = Some(Range::full(bits)),
            }
        }
        strata::solve(self.program, graph).into_iter().for_each(|(node, range)| ranges[node as usize] = Some(range));
        ranges
    }
}

impl Graph {
    /// Inputs and results can be anything, unless the caller of this connects them.
    fn add(&mut self, terms: &colorstack_facts::terms::Terms, term: TermId, first: Node) {
        let ((kind, bits), node) = (terms.all[term.index()], first + term.0);
        match kind {
            Term::Constant(number) => self.given.push((node, bits, Range::exactly(number))),
            Term::Any | Term::Input(_) | Term::Result(_) => self.given.push((node, bits, Range::full(bits))),
            Term::Join(_) => self.includes.extend(terms.operands(term).map(|input| (node, bits, first + input.0))),
            Term::Widen(input) => self.widens.push((node, bits, LOOP_WIDENING_DELAY, first + input.0)),
            Term::Unary(operation, operand) => self.unary.push((node, bits, operation, first + operand.0)),
            Term::Binary(operation, a, b) => self.binary.push((node, bits, operation, first + a.0, first + b.0)),
        }
    }
}

fn given_by(call: &CallSite, input: Input) -> Option<TermId> {
    call.inputs.iter().find(|given| given.0 == input).map(|given| given.1)
}
