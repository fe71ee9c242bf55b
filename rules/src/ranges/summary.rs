//! A function's ranges as a function of its arguments, so that one careless caller does not spoil the others.

use super::rules::Graph;
use super::{Ranges, given_by, strata};
use crate::range::Range;
use colorstack_facts::Program;
use colorstack_facts::ids::{FunctionId, TermId};
use colorstack_facts::terms::Term;
use colorstack_facts::uses::CallSite;
use dashmap::DashMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::sync::{Arc, OnceLock};

/// The inputs, as terms of the callee, that are known better than in general.
pub type Arguments = Vec<(TermId, Range)>;

/// The ranges that differ from the general ones.
#[derive(Default)]
pub struct Summary(FxHashMap<TermId, Option<Range>>);

pub(super) struct Cache {
    dependents: Vec<OnceLock<Dependents>>,
    summaries: DashMap<(FunctionId, Arguments), Arc<Summary>, FxBuildHasher>,
}

/// The terms of a function that matter and that depend on its inputs.
struct Dependents {
    inputs: Vec<TermId>,
    others: Vec<TermId>,
    /// What those are computed from, besides each other.
    fixed: Vec<TermId>,
}

impl Cache {
    pub fn new(program: &Program) -> Self {
        Self { dependents: program.functions.iter().map(|_| OnceLock::new()).collect(), summaries: DashMap::default() }
    }
}

impl Ranges<'_> {
    pub fn under(&self, summary: &Summary, function: FunctionId, term: TermId) -> Option<Range> {
        summary.0.get(&term).copied().unwrap_or_else(|| self.of(function, term))
    }

    /// What a call tells its callee. `None` when the call cannot happen.
    pub fn arguments(
        &self,
        summary: &Summary,
        caller: FunctionId,
        call: &CallSite,
        callee: FunctionId,
    ) -> Option<Arguments> {
        let mut arguments = Vec::new();
        for &term in &self.dependents(callee).inputs {
            let Term::Input(input) = self.program[callee].terms.all[term.index()].0 else { continue };
            let Some(given) = given_by(call, input) else { continue };
            let range = self.under(summary, caller, given)?;
            if Some(range) != self.of(callee, term) {
                arguments.push((term, range));
            }
        }
        Some(arguments)
    }

    pub fn summary(&self, function: FunctionId, arguments: Arguments) -> Arc<Summary> {
        let key = (function, arguments);
        if let Some(known) = self.summaries.summaries.get(&key) {
            return known.clone();
        }
        let summary = Arc::new(if key.1.is_empty() { Summary::default() } else { self.specialise(function, &key.1) });
        self.summaries.summaries.insert(key, summary.clone());
        summary
    }

    fn specialise(&self, function: FunctionId, arguments: &Arguments) -> Summary {
        let (terms, dependents) = (&self.program[function].terms, self.dependents(function));
        let mut graph = Graph::default();
        for &term in dependents.inputs.iter().chain(&dependents.fixed) {
            let given = arguments.iter().find(|argument| argument.0 == term).map(|argument| argument.1);
            graph.given.extend(
                given.or_else(|| self.of(function, term)).map(|range| (term.0, terms.all[term.index()].1, range)),
            );
        }
        dependents.others.iter().for_each(|&term| graph.add(terms, term, 0));
        let mut ranges: FxHashMap<_, _> = dependents.others.iter().map(|&term| (term, None)).collect();
        ranges.extend(strata::solve(self.program, graph).into_iter().map(|(node, range)| (TermId(node), Some(range))));
        ranges.retain(|&term, range| *range != self.of(function, term));
        Summary(ranges)
    }

    fn dependents(&self, function: FunctionId) -> &Dependents {
        self.summaries.dependents[function.index()].get_or_init(|| {
            let terms = &self.program[function].terms;
            let needed =
                (0..terms.all.len()).map(TermId::new).filter(|&term| self.needed[self.node(function, term) as usize]);
            let mut users = vec![Vec::new(); terms.all.len()];
            let mut inputs = Vec::new();
            for term in needed {
                terms.operands(term).for_each(|operand| users[operand.index()].push(term));
                if matches!(terms.all[term.index()].0, Term::Input(_)) {
                    inputs.push(term);
                }
            }
            let (mut depends, mut others, mut pending) = (vec![false; terms.all.len()], Vec::new(), inputs.clone());
            inputs.iter().for_each(|input| depends[input.index()] = true);
            while let Some(term) = pending.pop() {
                for &user in
                    users[term.index()].iter().filter(|user| !std::mem::replace(&mut depends[user.index()], true))
                {
                    others.push(user);
                    pending.push(user);
                }
            }
            let mut fixed: Vec<_> =
                others.iter().flat_map(|&term| terms.operands(term)).filter(|it| !depends[it.index()]).collect();
            fixed.sort_unstable();
            fixed.dedup();
            Dependents { inputs, others, fixed }
        })
    }
}
