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
    /// `parameters` has each body's claims.
    pub fn new(survey: &Survey<'a>, states: Vec<State>, parameters: &[Vec<State>]) -> Self {
        let actions = survey.uses.iter().map(|used| choose(survey, &states, parameters, used)).collect();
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

fn choose(survey: &Survey, states: &[State], parameters: &[Vec<State>], used: &Use) -> Action {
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
    let exact = || twin_or_mask(states[root].cleaning == Cleaning::Itself && offset <= 0);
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
        Need::Outside if !result_is_trusted() => Action::Sift,
        Need::Sink { .. } | Need::Outside => Action::Settle,
    }
}
