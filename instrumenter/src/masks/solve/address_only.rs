//! Parameters that are only ever used as addresses, here and in every callee.
//!
//! Their callers can pass a masked copy. That saves the callee its mask, and the caller a register for the original.

use crate::ir::{Opcode, Predicate, Value};
use crate::masks::survey::Survey;
use crate::masks::survey::callers::Callers;
use crate::masks::survey::pointers::{Origin, Pointer, PointerId};
use crate::masks::survey::uses::Need;
use rustc_hash::{FxHashMap, FxHashSet};

/// A parameter is left to its function when more calls than this would grow.
const COSTLY_CALLS: usize = 2;

/// A body, and one of its parameters by number.
type Parameter = (usize, usize);
/// By body, then by pointer.
type Marks = Vec<Vec<bool>>;

/// Has the arguments for such parameters sanitised by their callers.
pub fn promote(callers: &Callers, surveys: &mut [Survey]) {
    let graph = Graph::new(surveys);
    let is_null_tested = graph.reaching(|_, survey| {
        let is_tested = |it: &Pointer| !it.value.is_constant() && it.value.users().into_iter().any(is_null_test);
        (0..).zip(&survey.pointers.nodes).filter(|(_, it)| is_tested(it)).map(|(id, _)| id).collect()
    });
    let is_observed = graph.reaching(|body, survey| observed(callers, survey, &is_null_tested[body]));
    let is_address = graph.reaching(|_, survey| {
        survey.uses.iter().filter(|used| used.need == Need::Address).map(|used| used.pointer).collect()
    });
    let (mut promoted, mut null_tested) = (FxHashSet::default(), FxHashSet::default());
    for (body, survey) in surveys.iter().enumerate() {
        for (id, pointer) in survey.pointers.nodes.iter().enumerate() {
            let Origin::Parameter(index) = pointer.origin else { continue };
            let parameter = (body, index as usize);
            let is_address_only =
                callers.exposures[body].has_known_callers && is_address[body][id] && !is_observed[body][id];
            promoted.extend((is_address_only && graph.costly_calls(parameter) <= COSTLY_CALLS).then_some(parameter));
            null_tested.extend(is_null_tested[body][id].then_some(parameter));
        }
    }
    for used in surveys.iter_mut().flat_map(|survey| &mut survey.uses) {
        let Some(parameter) = used.parameter else { continue };
        used.is_exact |= null_tested.contains(&parameter);
        if used.need == Need::Nothing && promoted.contains(&parameter) {
            used.need = Need::Promoted;
        }
    }
}

/// How pointers flow through the whole program's registers.
struct Graph<'a, 'surveys> {
    surveys: &'surveys [Survey<'a>],
    /// The body and the pointer of each direct call's argument.
    arguments: FxHashMap<Parameter, Vec<(usize, PointerId)>>,
}

impl<'a, 'surveys> Graph<'a, 'surveys> {
    fn new(surveys: &'surveys [Survey<'a>]) -> Self {
        let mut arguments: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (caller, survey) in surveys.iter().enumerate() {
            for used in &survey.uses {
                used.parameter.into_iter().for_each(|it| arguments.entry(it).or_default().push((caller, used.pointer)));
            }
        }
        Self { surveys, arguments }
    }

    /// The seeds, and every pointer that one of them is computed from.
    fn reaching(&self, seeds: impl Fn(usize, &Survey) -> Vec<PointerId>) -> Marks {
        let mut marks: Marks = self.surveys.iter().map(|survey| vec![false; survey.pointers.nodes.len()]).collect();
        let bodies = self.surveys.iter().enumerate();
        let mut pending: Vec<_> =
            bodies.flat_map(|(body, it)| seeds(body, it).into_iter().map(move |id| (body, id))).collect();
        while let Some((body, id)) = pending.pop() {
            let pointer = &self.surveys[body].pointers.nodes[id];
            if !std::mem::replace(&mut marks[body][id], true) {
                pending.extend(pointer.inputs.iter().map(|&(input, _)| (body, input)));
                if let Origin::Parameter(index) = pointer.origin {
                    pending.extend(self.arguments.get(&(body, index as usize)).into_iter().flatten());
                }
            }
        }
        marks
    }

    /// Calls that load or compute a pointer only to pass it, and would need one more instruction each.
    fn costly_calls(&self, parameter: Parameter) -> usize {
        let arguments = self.arguments.get(&parameter).into_iter().flatten();
        let values = arguments.map(|&(caller, id)| self.surveys[caller].pointers.nodes[id].value);
        values.filter(|it| it.is_instruction() && !it.is(Opcode::LLVMAlloca) && it.has_one_use()).count()
    }
}

/// The pointers that have a use other than as an address, in a test for null, or to compute another pointer.
fn observed(callers: &Callers, survey: &Survey, is_null_tested: &[bool]) -> Vec<PointerId> {
    let nodes = &survey.pointers.nodes;
    let count = |value: Value| value.users().into_iter().filter(|&user| !is_null_test(user)).count();
    let mut others: Vec<_> = nodes.iter().map(|it| if it.value.is_constant() { 0 } else { count(it.value) }).collect();
    let harmless = survey.uses.iter().filter(|used| match used.need {
        Need::Address | Need::Optional | Need::Sink { is_observed: false } => !used.is_exact,
        Need::Nothing => used.parameter.is_some_and(|(callee, _)| callers.exposures[callee].has_known_callers),
        _ => false,
    });
    // An offset from a masked base is no longer null, as the member of `container_of(NULL, ...)` is.
    let keeps_null = |&(id, it): &(usize, &Pointer)| !is_null_tested[id] || !matches!(it.origin, Origin::Offset { .. });
    let inputs =
        nodes.iter().enumerate().filter(keeps_null).flat_map(|(_, it)| it.inputs.iter().map(|&(input, _)| input));
    for id in harmless.map(|used| used.pointer).chain(inputs) {
        others[id] = others[id].saturating_sub(1);
    }
    (0..nodes.len()).filter(|&id| others[id] > 0).collect()
}

fn is_null_test(user: Value) -> bool {
    user.is(Opcode::LLVMICmp)
        && matches!(user.predicate(), Predicate::LLVMIntEQ | Predicate::LLVMIntNE)
        && user.operand(1).is_zero()
}
