//! Decides what happens to each use of a pointer.

use crate::masks::solve::states::{Cleaning, Kind, State};
use crate::masks::survey::Survey;
use crate::masks::survey::pointers::Origin;
use crate::masks::survey::uses::{Need, Use};
use crate::masks::tags::{ACCESS_DRIFT, SOURCE_DRIFT};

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

pub fn choose(survey: &Survey, states: &[State], parameters: &[Vec<State>], used: &Use) -> Action {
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
