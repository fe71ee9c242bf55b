//! Takes a function's survey and states, and changes nothing. Gives a [`Plan`]: what happens to each use, and where
//! each mask goes.
//!
//! A pointer's masked copy stands in for it as an address, while the program keeps the value. Its keep mask says
//! whether it is protected, and so whether bit 59 may stay.

mod actions;
mod min_cut;
pub mod non_pointers;
mod placement;
mod requests;
mod selection;
mod witnesses;

pub use actions::Action;
pub use witnesses::Witness;

use super::solve::states::{Kind, Masking, State};
use super::survey::Survey;
use super::survey::flow::Point;
use super::survey::pointers::PointerId;
use super::survey::uses::NonPointerUse;
use placement::Sites;

pub struct Plan<'a> {
    /// Those that need sanitising.
    pub non_pointer_uses: Vec<NonPointerUse<'a>>,
    /// By use.
    pub actions: Vec<Action>,
    /// The rest is by pointer.
    pub states: Vec<State>,
    pub witnesses: Vec<Witness>,
    /// Where each root's masked copy is needed.
    pub masked_copies: Vec<Vec<Point<'a>>>,
    /// Where each witness's mask is needed.
    pub keep_masks: Vec<Vec<Point<'a>>>,
    /// Where the masks of a pointer that is masked itself go.
    pub mask_sites: Vec<Sites<'a>>,
    pub keep_sites: Vec<Sites<'a>>,
}

impl<'a> Plan<'a> {
    /// `parameters` has each body's claims.
    pub fn new(survey: &Survey<'a>, states: Vec<State>, parameters: &[Vec<State>]) -> Self {
        let actions = survey.uses.iter().map(|used| actions::choose(survey, &states, parameters, used)).collect();
        let count = states.len();
        let mut plan = Self {
            non_pointer_uses: non_pointers::to_sanitise(survey, &states),
            actions,
            witnesses: witnesses::find(&survey.pointers, &states),
            states,
            masked_copies: vec![Vec::new(); count],
            keep_masks: vec![Vec::new(); count],
            mask_sites: vec![Sites::default(); count],
            keep_sites: vec![Sites::default(); count],
        };
        let is_observed = selection::choose(survey, &plan.actions, &mut plan.states);
        plan.request_masked_copies(survey);
        plan.place_masks(survey, &is_observed);
        plan.request_keep_masks(survey);
        plan
    }

    /// Whether the pointer's masked copy is made once, right where the pointer is: it comes with a test of its own.
    pub fn is_tested(&self, survey: &Survey, id: PointerId) -> bool {
        let state = self.states[id];
        state.kind == Kind::Trusted && state.masking == Masking::Itself && survey.pointers.nodes[id].inputs.is_empty()
    }
}
