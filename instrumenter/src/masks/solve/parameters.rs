//! What each function may assume about its pointer parameters: the weakest that any direct call passes.

use super::states::{self, Kind, Masking, State};
use crate::ir::AttributePlace;
use crate::masks::survey::Survey;
use crate::masks::survey::callers::Callers;
use crate::masks::survey::uses::Need;
use crate::masks::tags::{PARAMETER_DISPLACEMENT, SOURCE_DISPLACEMENT};
use crate::program::Program;
use std::collections::BTreeSet;

/// A parameter's displacement may grow this often once its function is solved. Recursion would raise it for ever.
const GROWTHS: u32 = 8;

pub struct Solution {
    /// By body, then by parameter.
    pub parameters: Vec<Vec<State>>,
    /// By body, then by pointer.
    pub states: Vec<Vec<State>>,
}

struct Claim {
    /// `None` until a caller has been seen.
    state: Option<State>,
    is_trusted: bool,
    growths: u32,
}

pub fn solve(program: &Program, callers: &Callers, surveys: &[Survey]) -> Solution {
    let mut claims: Vec<_> = (0..surveys.len()).map(|index| initial_claims(program, callers, index)).collect();
    let order = callers_first(callers, surveys);
    let mut ranks = vec![0; order.len()];
    order.iter().enumerate().for_each(|(rank, &index)| ranks[index] = rank);
    let mut solution = Solution { parameters: vec![Vec::new(); order.len()], states: vec![Vec::new(); order.len()] };
    let mut pending: BTreeSet<usize> = (0..order.len()).collect();
    while let Some(rank) = pending.pop_first() {
        let (index, survey) = (order[rank], &surveys[order[rank]]);
        solution.parameters[index] = claims[index].iter_mut().map(Claim::current).collect();
        solution.states[index] = states::solve(&survey.flow, &survey.pointers, &solution.parameters[index]);
        for used in &survey.uses {
            let Some((callee, parameter)) = used.parameter else { continue };
            let is_sanitised = matches!(used.need, Need::Sink { .. } | Need::Promoted);
            let was_solved = !pending.contains(&ranks[callee]);
            if claims[callee][parameter].weaken(solution.states[index][used.pointer], is_sanitised, was_solved) {
                pending.insert(ranks[callee]);
            }
        }
    }
    solution
}

impl Claim {
    fn current(&mut self) -> State {
        *self.state.get_or_insert(if self.is_trusted {
            State::clean(Kind::Trusted, SOURCE_DISPLACEMENT)
        } else {
            State::DIRTY
        })
    }

    /// Makes room for one more argument, and says whether the claim changed.
    fn weaken(&mut self, argument: State, is_sanitised: bool, counts_as_growth: bool) -> bool {
        if self.state.is_some_and(|state| state.masking == Masking::Itself) {
            return false;
        }
        let room = if self.growths < GROWTHS {
            PARAMETER_DISPLACEMENT
        } else {
            self.state.map_or(0, |state| state.displacement)
        };
        let arriving = match (self.is_trusted, argument.kind) {
            // The caller masks what has more displacement than there is room for.
            (true, _) => State::clean(
                Kind::Trusted,
                if is_sanitised && argument.displacement <= room { argument.displacement } else { 0 },
            ),
            (false, Kind::Plain) if argument.is_clean_within(room) => argument,
            (false, Kind::Plain) if is_sanitised => {
                State::clean(Kind::Plain, if argument.displacement <= room { argument.displacement } else { 0 })
            }
            (false, _) => State::DIRTY,
        };
        let new = self.state.filter(|_| arriving != State::DIRTY).map_or(arriving, |old| old.join(arriving));
        let has_changed = self.state.replace(new) != Some(new);
        self.growths += u32::from(has_changed && counts_as_growth);
        has_changed
    }
}

fn initial_claims(program: &Program, callers: &Callers, index: usize) -> Vec<Claim> {
    let (body, exposure) = (&program.bodies[index], callers.exposures[index]);
    let claim = |parameter: u32| {
        let is_copy = body.function.has_attribute(AttributePlace::Parameter(parameter), "byval");
        let is_trusted = !is_copy && body.classified.trust.parameters.contains(&parameter);
        let state = match is_trusted {
            _ if is_copy => Some(State::DIRTY),
            _ if exposure.has_known_callers => None,
            true if exposure.is_called_from_outside => Some(State::masked(Kind::Trusted)),
            true => Some(State::clean(Kind::Trusted, SOURCE_DISPLACEMENT)),
            false => Some(State::DIRTY),
        };
        Claim { state, is_trusted, growths: 0 }
    };
    (0..body.function.ty().parameter_count()).map(claim).collect()
}

/// Reverse postorder over the calls that pass pointers, from the functions that have unknown callers.
fn callers_first(callers: &Callers, surveys: &[Survey]) -> Vec<usize> {
    let mut starts: Vec<_> = (0..surveys.len()).collect();
    starts.sort_by_key(|&index| callers.exposures[index].has_known_callers);
    let (mut order, mut seen) = (Vec::new(), vec![false; surveys.len()]);
    let callees = |index: usize| surveys[index].uses.iter().filter_map(|used| Some(used.parameter?.0));
    for start in starts {
        let mut stack = Vec::from_iter((!std::mem::replace(&mut seen[start], true)).then(|| (start, callees(start))));
        while let Some((index, rest)) = stack.last_mut() {
            match rest.find(|&callee| !std::mem::replace(&mut seen[callee], true)) {
                Some(callee) => stack.push((callee, callees(callee))),
                None => {
                    order.push(*index);
                    stack.pop();
                }
            }
        }
    }
    order.reverse();
    order
}
