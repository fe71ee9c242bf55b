//! Decides what happens to each use, and where each mask goes.
//!
//! A pointer's *twin* is its cleaned form, which stands in for it as an address while the program keeps the value.
//! Its *keep mask* says whether it is protected, and so whether bit 59 may stay.

use super::flow::Point;
use super::placement::{self, Sites};
use super::pointers::{Origin, PointerId};
use super::states::{Cleaning, Kind, State};
use super::tags::{ACCESS_DRIFT, SOURCE_DRIFT};
use super::uses::{Need, Use};
use super::{Survey, cuts, keepers, keepers::Keeper};
use crate::ir::AttributePlace;
use crate::ir::Opcode::{LLVMLoad, LLVMStore};

/// This many accesses through one pointer are remembered as proof that it is no sentinel.
const WITNESSES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Leave,
    /// The value is clean as it is.
    Rely,
    Twin,
    /// The twin, if other uses have made one.
    SpareTwin,
    /// A mask of its own.
    Mask,
    Settle,
    Sift,
}

pub struct Plan<'a> {
    /// By use.
    pub actions: Vec<Action>,
    /// The rest is by pointer.
    pub states: Vec<State>,
    pub keepers: Vec<Keeper>,
    /// Where each root's twin is needed.
    pub twins: Vec<Vec<Point<'a>>>,
    /// Where each keeper's mask is needed.
    pub keeps: Vec<Vec<Point<'a>>>,
    /// Where the masks of a pointer that is masked itself go.
    pub mask_sites: Vec<Sites<'a>>,
    pub keep_sites: Vec<Sites<'a>>,
}

impl<'a> Plan<'a> {
    /// `parameters` has each body's claims, and `real` says which parameters are certainly dereferenced.
    pub fn new(survey: &Survey<'a>, states: Vec<State>, parameters: &[Vec<State>], real: &[Vec<bool>]) -> Self {
        let witnesses = witnesses(survey);
        let is_real = |used: &Use| {
            let root = survey.pointers.root(used.pointer);
            witnesses[root].iter().any(|&access| survey.flow.precedes(access, used.at))
                || used.parameter.is_some_and(|(callee, parameter)| real[callee][parameter])
                || used.at.instruction.is_call()
                    && used
                        .at
                        .instruction
                        .call_has_attribute(AttributePlace::Parameter(used.operand), "dereferenceable")
        };
        let actions = survey.uses.iter().map(|used| choose(survey, &states, parameters, used, &is_real)).collect();
        let count = states.len();
        let mut plan = Self {
            actions,
            keepers: keepers::find(&survey.pointers, &states),
            states,
            twins: vec![Vec::new(); count],
            keeps: vec![Vec::new(); count],
            mask_sites: vec![Sites::default(); count],
            keep_sites: vec![Sites::default(); count],
        };
        let is_observed = cuts::choose(survey, &plan.actions, &mut plan.states);
        plan.mask_arguments_in_passing(survey, &is_observed);
        plan.request_twins(survey);
        plan.place_masks(survey, &is_observed);
        plan.request_keeps(survey);
        plan
    }

    /// Whether the pointer's twin is made once, right where the pointer is: it comes with a test of its own.
    pub fn is_tested(&self, survey: &Survey, id: PointerId) -> bool {
        let state = self.states[id];
        state.kind == Kind::Trusted && state.cleaning == Cleaning::Itself && survey.pointers.nodes[id].inputs.is_empty()
    }

    /// An argument is moved into its register anyway, and a mask can do that as well. This shortens the twin's life.
    fn mask_arguments_in_passing(&mut self, survey: &Survey<'a>, is_observed: &[bool]) {
        for (used, action) in survey.uses.iter().zip(&mut self.actions) {
            let is_plain_root =
                survey.pointers.root(used.pointer) == used.pointer && self.states[used.pointer] == State::DIRTY;
            if *action == Action::Twin && used.at.instruction.is_call() && is_plain_root && is_observed[used.pointer] {
                *action = Action::Mask;
            }
        }
    }

    fn request_twins(&mut self, survey: &Survey<'a>) {
        let wanted = survey.uses.iter().zip(&self.actions).filter(|&(_, &action)| action == Action::Twin);
        let mut pending: Vec<_> = wanted.map(|(used, _)| (used.pointer, used.at)).collect();
        while let Some((id, at)) = pending.pop() {
            let root = survey.pointers.root(id);
            let cleaning = self.states[root].cleaning;
            if cleaning == Cleaning::Inputs && self.twins[root].is_empty() {
                pending.extend(&survey.pointers.nodes[root].inputs);
            }
            if cleaning != Cleaning::None {
                self.twins[root].push(at);
            }
        }
    }

    fn place_masks(&mut self, survey: &Survey<'a>, is_observed: &[bool]) {
        for (id, pointer) in survey.pointers.nodes.iter().enumerate() {
            if self.states[id].cleaning == Cleaning::Itself && !self.twins[id].is_empty() && !self.is_tested(survey, id)
            {
                self.mask_sites[id] = placement::place(&survey.flow, pointer, &self.twins[id], is_observed[id]);
            }
        }
    }

    fn request_keeps(&mut self, survey: &Survey<'a>) {
        let nodes = &survey.pointers.nodes;
        let arguments_of = |id: PointerId| {
            let is_call = matches!(nodes[id].origin, Origin::Arguments) && self.states[id].kind == Kind::Trusted;
            let calls = is_call.then(|| survey.pointers.arguments(nodes[id].value)).into_iter().flatten();
            calls.map(move |argument| (argument, nodes[id].definition.expect("a call")))
        };
        let in_place = survey
            .uses
            .iter()
            .zip(&self.actions)
            .filter(|(_, it)| matches!(it, Action::Mask | Action::Settle | Action::Sift));
        let mut pending: Vec<_> = in_place.map(|(used, _)| (used.pointer, used.at)).collect();
        for id in (0..nodes.len()).filter(|&id| !self.twins[id].is_empty()) {
            pending.extend(self.mask_sites[id].points().map(|at| (id, at)).chain(arguments_of(id)));
        }
        while let Some((id, at)) = pending.pop() {
            let (Keeper::Test(keeper) | Keeper::Merge(keeper)) = self.keepers[id] else { continue };
            if self.keeps[keeper].is_empty() {
                let inputs = nodes[keeper].inputs.iter().copied().filter(|_| self.keepers[id] == Keeper::Merge(keeper));
                pending.extend(inputs.chain(arguments_of(keeper)));
            }
            self.keeps[keeper].push(at);
        }
        for id in (0..nodes.len()).filter(|&id| self.keepers[id] == Keeper::Test(id) && !self.keeps[id].is_empty()) {
            self.keep_sites[id] = placement::place(&survey.flow, &nodes[id], &self.keeps[id], false);
        }
    }
}

/// By body, then by parameter: whether the function reads or writes through it before it does anything else.
pub fn dereferenced_parameters(survey: &Survey, count: usize) -> Vec<bool> {
    let mut is_dereferenced = vec![false; count];
    let entry = survey.uses.iter().take_while(|used| used.at.block.index() == 0 && !used.at.instruction.is_call());
    for used in entry.filter(|used| is_access(used)) {
        if let Origin::Parameter(index) = survey.pointers.nodes[survey.pointers.root(used.pointer)].origin {
            is_dereferenced[index as usize] = true;
        }
    }
    is_dereferenced
}

fn choose(
    survey: &Survey,
    states: &[State],
    parameters: &[Vec<State>],
    used: &Use,
    is_real: &dyn Fn(&Use) -> bool,
) -> Action {
    let state = states[used.pointer];
    let claim = used.parameter.map(|(callee, parameter)| parameters[callee][parameter]);
    let limit = match (used.need, claim) {
        (Need::Sink { .. } | Need::Promoted, Some(claim)) if claim.cleaning == Cleaning::None => claim.drift,
        (Need::Sink { .. }, _) => SOURCE_DRIFT,
        _ => ACCESS_DRIFT,
    };
    let twin_or_mask = |twin_fits: bool| if twin_fits && state.drift <= limit { Action::Twin } else { Action::Mask };
    // A twin that is computed from a masked base has another top byte when that base lies below address zero.
    let (root, offset) = survey.pointers.nodes[used.pointer].root;
    let exact = || twin_or_mask(states[root].cleaning == Cleaning::Itself && (offset <= 0 || is_real(used)));
    let instruction = used.at.instruction;
    let result_is_trusted = || {
        instruction.ty().is_pointer() && instruction.is_call() && {
            let result = survey.pointers.id(instruction);
            matches!(survey.pointers.nodes[result].origin, Origin::Arguments) && states[result].kind == Kind::Trusted
        }
    };
    match used.need {
        _ if state.kind == Kind::Protected => Action::Leave,
        Need::Nothing if claim.is_some_and(|claim| claim.kind == Kind::Plain && claim.cleaning == Cleaning::None) => {
            Action::Rely
        }
        Need::Nothing => Action::Leave,
        Need::Promoted if claim == Some(State::DIRTY) => Action::Leave,
        Need::Optional if state.cleaning == Cleaning::None => Action::Leave,
        Need::Optional => Action::SpareTwin,
        _ if state.is_clean_within(limit) => Action::Rely,
        Need::Address | Need::Promoted | Need::Sink { is_observed: false } if used.is_exact => exact(),
        Need::Address | Need::Promoted | Need::Sink { is_observed: false } => twin_or_mask(true),
        Need::Sink { .. } if is_real(used) => exact(),
        Need::Outside if !result_is_trusted() => Action::Sift,
        Need::Sink { .. } | Need::Outside => Action::Settle,
    }
}

/// By root: loads and stores through it, after which it is known to be a real pointer.
fn witnesses<'a>(survey: &Survey<'a>) -> Vec<Vec<Point<'a>>> {
    let mut witnesses = vec![Vec::new(); survey.pointers.nodes.len()];
    for used in survey.uses.iter().filter(|used| is_access(used)) {
        let known: &mut Vec<Point> = &mut witnesses[survey.pointers.root(used.pointer)];
        if known.len() < WITNESSES && !known.iter().any(|&earlier| survey.flow.precedes(earlier, used.at)) {
            known.push(used.at);
        }
    }
    witnesses
}

fn is_access(used: &Use) -> bool {
    used.at.instruction.is(LLVMLoad) || used.at.instruction.is(LLVMStore) && used.operand == 1
}
