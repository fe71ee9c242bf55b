//! Rewrites common shapes of address, whose offsets have no bound, into equal ones that need fewer masks.

use super::cursors::{make_cursor, stride};
use super::lengths::{lengths_behind, show_bound};
use crate::ir::Module;
use crate::ir::Opcode::LLVMGetElementPtr;
use crate::masks::solve::states::{Masking, State};
use crate::masks::survey::Survey;
use crate::masks::survey::offsets::Offset;
use crate::masks::survey::uses::Need;
use rustc_hash::FxHashSet;

/// Returns whether the function has changed.
pub fn apply<'a>(module: Module<'a>, survey: &Survey<'a>, states: &[State]) -> bool {
    let mut is_address = vec![false; states.len()];
    let addresses = survey.uses.iter().filter(|used| used.need == Need::Address);
    addresses.for_each(|used| is_address[survey.pointers.root(used.pointer)] = true);
    let (mut lengths, mut strided) = (Vec::new(), Vec::new());
    for (id, pointer) in survey.pointers.nodes.iter().enumerate() {
        if !is_address[id]
            || states[id].masking != Masking::Itself
            || pointer.inputs.is_empty()
            || !pointer.value.is(LLVMGetElementPtr)
        {
            continue;
        }
        let indices = Offset::of(module, pointer.value).terms.into_iter().map(|(index, _)| index);
        match lengths_behind(survey, indices.collect()).filter(|found| !found.is_empty()) {
            Some(found) => lengths.extend(found),
            None => strided.extend(stride(module, survey, id)),
        }
    }
    // All are computed before any address goes, since one address may be computed from another.
    let replacements: Vec<_> = strided.into_iter().map(|it| (it.address, make_cursor(module, survey, &it))).collect();
    let has_changed = !lengths.is_empty() || !replacements.is_empty();
    for (address, equal) in replacements {
        address.replace_uses_with(equal);
        address.erase();
    }
    let mut seen = FxHashSet::default();
    lengths.into_iter().filter(|length| seen.insert(length.value)).for_each(|length| show_bound(module, &length));
    has_changed
}
