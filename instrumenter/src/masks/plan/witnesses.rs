//! Which pointer to ask whether another is protected. Offsets do not change the answer, so it is asked at the origin.

use crate::masks::solve::states::{Cleaning, Kind, State};
use crate::masks::survey::pointers::{Origin, PointerId, Pointers};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keeper {
    Always,
    Never,
    /// The tag of this pointer's clean form tells.
    Test(PointerId),
    /// This phi or select chooses between the answers for its inputs.
    Merge(PointerId),
}

pub fn find(pointers: &Pointers, states: &[State]) -> Vec<Keeper> {
    let mut keepers: Vec<Option<Keeper>> = vec![None; states.len()];
    let mut is_stable = false;
    while !std::mem::replace(&mut is_stable, true) {
        for (id, pointer) in pointers.nodes.iter().enumerate() {
            let own = match pointer.origin {
                Origin::Merge { .. } | Origin::Walked { .. } if states[id].cleaning != Cleaning::None => {
                    Keeper::Merge(id)
                }
                _ => Keeper::Test(id),
            };
            let mut inputs = pointer.inputs.iter().filter_map(|&(input, _)| keepers[input]);
            let new = match (states[id].kind, inputs.next()) {
                (Kind::Protected, _) => Keeper::Always,
                (Kind::Plain, _) => Keeper::Never,
                (_, Some(first)) if keepers[id] != Some(own) && inputs.all(|other| other == first) => first,
                _ => own,
            };
            is_stable &= keepers[id].replace(new) == Some(new);
        }
    }
    keepers.into_iter().flatten().collect()
}
