//! Takes a function's survey and states, and changes nothing. Gives a [`Plan`]: what happens to each use, and where
//! each mask goes.
//!
//! A pointer's twin stands in for it as an address, while the program keeps the value. Its keep mask says
//! whether it is protected, and so whether bit 59 may stay.

mod actions;
mod min_cut;
pub mod non_pointers;
mod placement;
mod requests;
mod selection;
mod witnesses;

pub use actions::Action;
pub use witnesses::Keeper;

use super::solve::states::{Cleaning, Kind, State};
use super::survey::Survey;
use super::survey::flow::Point;
use super::survey::pointers::PointerId;
use super::survey::uses::Carrier;
use placement::Sites;

pub struct Plan<'a> {
    /// Those that need cleaning.
    pub carriers: Vec<Carrier<'a>>,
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
        let actions = survey.uses.iter().map(|used| actions::choose(survey, &states, parameters, used)).collect();
        let count = states.len();
        let mut plan = Self {
            carriers: non_pointers::unclean(survey, &states),
            actions,
            keepers: witnesses::find(&survey.pointers, &states),
            states,
            twins: vec![Vec::new(); count],
            keeps: vec![Vec::new(); count],
            mask_sites: vec![Sites::default(); count],
            keep_sites: vec![Sites::default(); count],
        };
        let is_observed = selection::choose(survey, &plan.actions, &mut plan.states);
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
}
