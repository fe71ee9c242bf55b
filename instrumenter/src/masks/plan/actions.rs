//! Decides what happens to each use of a pointer.

use crate::masks::solve::states::{Kind, Masking, State};
use crate::masks::survey::Survey;
use crate::masks::survey::pointers::Origin;
use crate::masks::survey::uses::{Need, Use};
use crate::masks::tags::{ACCESS_DISPLACEMENT, SOURCE_DISPLACEMENT};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Leave,
    /// The value is clean as it is.
    Rely,
    MaskedCopy,
    /// The masked copy, if other uses have made one.
    ExistingCopy,
    /// A mask of its own.
    Mask,
    Settle,
    Sift,
}

pub fn choose(survey: &Survey, states: &[State], parameters: &[Vec<State>], used: &Use) -> Action {
    let state = states[used.pointer];
    let claim = used.parameter.map(|(callee, parameter)| parameters[callee][parameter]);
    let limit = match (used.need, claim) {
        (Need::Sink { .. } | Need::Promoted, Some(claim)) if claim.masking == Masking::None => claim.displacement,
        (Need::Sink { .. }, _) => SOURCE_DISPLACEMENT,
        _ => ACCESS_DISPLACEMENT,
    };
    let copy_or_mask =
        |copy_fits: bool| if copy_fits && state.displacement <= limit { Action::MaskedCopy } else { Action::Mask };
    // A masked copy that is computed from a masked base has another top byte when that base lies below address zero.
    let (root, offset) = survey.pointers.nodes[used.pointer].root;
    let exact = || copy_or_mask(states[root].masking == Masking::Itself && offset <= 0);
    let instruction = used.at.instruction;
    let result_is_trusted = || {
        instruction.ty().is_pointer() && instruction.is_call() && {
            let result = survey.pointers.id(instruction);
            matches!(survey.pointers.nodes[result].origin, Origin::Arguments) && states[result].kind == Kind::Trusted
        }
    };
    match used.need {
        _ if state.kind == Kind::Protected => Action::Leave,
        Need::Nothing if claim.is_some_and(|claim| claim.kind == Kind::Plain && claim.masking == Masking::None) => {
            Action::Rely
        }
        Need::Nothing => Action::Leave,
        Need::Promoted if claim == Some(State::DIRTY) => Action::Leave,
        Need::Optional if state.masking == Masking::None => Action::Leave,
        Need::Optional => Action::ExistingCopy,
        _ if state.is_clean_within(limit) => Action::Rely,
        Need::Address | Need::Promoted | Need::Sink { is_observed: false } if used.is_exact => exact(),
        Need::Address | Need::Promoted | Need::Sink { is_observed: false } => copy_or_mask(true),
        Need::Outside if !result_is_trusted() => Action::Sift,
        Need::Sink { .. } | Need::Outside => Action::Settle,
    }
}
