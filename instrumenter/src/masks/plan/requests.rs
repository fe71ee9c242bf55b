//! Follows each use back to the masked copies and keep masks that it needs, and finds them a place.

use super::{Action, Plan, Witness, placement};
use crate::masks::solve::states::{Kind, Masking};
use crate::masks::survey::Survey;
use crate::masks::survey::pointers::{Origin, PointerId};

impl<'a> Plan<'a> {
    pub(super) fn request_masked_copies(&mut self, survey: &Survey<'a>) {
        let wanted = survey.uses.iter().zip(&self.actions).filter(|&(_, &action)| action == Action::MaskedCopy);
        let mut pending: Vec<_> = wanted.map(|(used, _)| (used.pointer, used.at)).collect();
        while let Some((id, at)) = pending.pop() {
            let root = survey.pointers.root(id);
            let masking = self.states[root].masking;
            if masking == Masking::Inputs && self.masked_copies[root].is_empty() {
                pending.extend(&survey.pointers.nodes[root].inputs);
            }
            if masking != Masking::None {
                self.masked_copies[root].push(at);
            }
        }
    }

    pub(super) fn place_masks(&mut self, survey: &Survey<'a>, is_observed: &[bool]) {
        for (id, pointer) in survey.pointers.nodes.iter().enumerate() {
            if self.states[id].masking == Masking::Itself
                && !self.masked_copies[id].is_empty()
                && !self.is_tested(survey, id)
            {
                self.mask_sites[id] = placement::place(&survey.flow, pointer, &self.masked_copies[id], is_observed[id]);
            }
        }
    }

    pub(super) fn request_keep_masks(&mut self, survey: &Survey<'a>) {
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
        for id in (0..nodes.len()).filter(|&id| !self.masked_copies[id].is_empty()) {
            pending.extend(self.mask_sites[id].points().map(|at| (id, at)).chain(arguments_of(id)));
        }
        while let Some((id, at)) = pending.pop() {
            let (Witness::Test(witness) | Witness::Merge(witness)) = self.witnesses[id] else { continue };
            if self.keep_masks[witness].is_empty() {
                let inputs =
                    nodes[witness].inputs.iter().copied().filter(|_| self.witnesses[id] == Witness::Merge(witness));
                pending.extend(inputs.chain(arguments_of(witness)));
            }
            self.keep_masks[witness].push(at);
        }
        for id in
            (0..nodes.len()).filter(|&id| self.witnesses[id] == Witness::Test(id) && !self.keep_masks[id].is_empty())
        {
            self.keep_sites[id] = placement::place(&survey.flow, &nodes[id], &self.keep_masks[id], false);
        }
    }
}
