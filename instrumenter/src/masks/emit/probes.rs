//! Accesses that a bound rests on, because they would fault first. They become volatile, so that they stay in place.

use crate::ir::Opcode::*;
use crate::ir::{Module, Value};
use crate::masks::plan::non_pointers;
use crate::masks::plan::{Action, Plan};
use crate::masks::solve::states::{Kind, Masking};
use crate::masks::survey::Survey;
use crate::masks::survey::offsets::Offset;
use crate::masks::survey::pointers::Origin;
use crate::masks::survey::ranges;
use rustc_hash::FxHashSet;

/// Those that hold back the cursors and counters which a plan leaves without a mask.
pub fn keep_for_walks<'a>(module: Module<'a>, survey: &Survey<'a>, plan: &Plan<'a>) {
    let relying =
        survey.uses.iter().zip(&plan.actions).filter(|(_, it)| matches!(it, Action::Rely | Action::MaskedCopy));
    let mut pointers: Vec<_> = relying.map(|(used, _)| used.pointer).collect();
    pointers.extend((0..plan.keep_masks.len()).filter(|&id| !plan.keep_masks[id].is_empty()));
    let bounded = survey.non_pointer_uses.iter().filter(|used| non_pointers::is_bounded(survey, used));
    let mut integers: Vec<_> = bounded.map(|used| used.instruction.operand(used.operand)).collect();
    let mut is_seen = vec![false; plan.states.len()];
    while let Some(id) = pointers.pop() {
        let (pointer, state) = (&survey.pointers.nodes[id], plan.states[id]);
        if std::mem::replace(&mut is_seen[id], true)
            || state.kind == Kind::Protected
            || state.masking == Masking::Itself
        {
            continue;
        }
        pointers.extend(pointer.inputs.iter().map(|&(input, _)| input));
        match pointer.origin {
            Origin::Walked { access, distance } if distance > 0 => access.set_volatile(),
            Origin::Offset { .. } if pointer.value.is(LLVMGetElementPtr) => {
                integers.extend(Offset::of(module, pointer.value).terms.into_iter().map(|(index, _)| index))
            }
            _ => {}
        }
    }
    keep_for_counters(survey, integers);
}

fn keep_for_counters<'a>(survey: &Survey<'a>, mut integers: Vec<Value<'a>>) {
    let (magnitude, mut seen) = (|value| survey.ranges.magnitude(value), FxHashSet::default());
    while let Some(value) = integers.pop() {
        if !value.is_instruction() || !ranges::has_rule(value) || !seen.insert(value) {
            continue;
        }
        integers.extend(value.operands().filter(|operand| operand.ty().int_width() > Some(1)));
        if value.is(LLVMPHI) && magnitude(value) < 1 << 63 {
            survey.walks.travel(&survey.flow, value, &magnitude).inspect(|travel| travel.access.set_volatile());
        }
    }
}
