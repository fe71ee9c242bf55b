//! Follows each use back to the twins and keep masks that it needs, and finds them a place.

use super::{Action, Keeper, Plan, placement};
use crate::masks::solve::states::{Cleaning, Kind};
use crate::masks::survey::Survey;
use crate::masks::survey::pointers::{Origin, PointerId};

impl<'a> Plan<'a> {
    pub(super) fn request_twins(&mut self, survey: &Survey<'a>) {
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

    pub(super) fn place_masks(&mut self, survey: &Survey<'a>, is_observed: &[bool]) {
        for (id, pointer) in survey.pointers.nodes.iter().enumerate() {
            if self.states[id].cleaning == Cleaning::Itself && !self.twins[id].is_empty() && !self.is_tested(survey, id)
            {
                self.mask_sites[id] = placement::place(&survey.flow, pointer, &self.twins[id], is_observed[id]);
            }
        }
    }

    pub(super) fn request_keeps(&mut self, survey: &Survey<'a>) {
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
