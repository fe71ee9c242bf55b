//! Takes a function with a first solution, and gives an equivalent function that is safer or cheaper to mask.

mod addresses;
mod cursors;
mod lengths;
mod pins;

use super::solve::states::State;
use super::survey::Survey;
use crate::ir::Module;

/// Says whether the function has changed, and must be surveyed again.
pub fn apply<'a>(module: Module<'a>, survey: &Survey<'a>, states: &[State]) -> bool {
    pins::apply(module, survey, states) || addresses::apply(module, survey, states)
}
