//! Finds each pointer's witness, whose tag says whether it is protected. Offsets do not change that, so the witness
//! lies at the origin.

use crate::masks::solve::states::{Kind, Masking, State};
use crate::masks::survey::pointers::{Origin, PointerId, Pointers};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Witness {
    Always,
    Never,
    /// The tag of this pointer's clean form tells.
    Test(PointerId),
    /// This phi or select chooses between the answers for its inputs.
    Merge(PointerId),
}

pub fn find(pointers: &Pointers, states: &[State]) -> Vec<Witness> {
    let mut witnesses: Vec<Option<Witness>> = vec![None; states.len()];
    let mut is_stable = false;
    while !std::mem::replace(&mut is_stable, true) {
        for (id, pointer) in pointers.nodes.iter().enumerate() {
            let own = match pointer.origin {
                Origin::Merge { .. } | Origin::Walked { .. } if states[id].masking != Masking::None => {
                    Witness::Merge(id)
                }
                _ => Witness::Test(id),
            };
            let mut inputs = pointer.inputs.iter().filter_map(|&(input, _)| witnesses[input]);
            let new = match (states[id].kind, inputs.next()) {
                (Kind::Protected, _) => Witness::Always,
                (Kind::Plain, _) => Witness::Never,
                (_, Some(first)) if witnesses[id] != Some(own) && inputs.all(|other| other == first) => first,
                _ => own,
            };
            is_stable &= witnesses[id].replace(new) == Some(new);
        }
    }
    witnesses.into_iter().flatten().collect()
}
