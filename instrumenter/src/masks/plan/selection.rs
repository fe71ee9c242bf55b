//! Chooses, between each dirty pointer and the addresses that are computed from it, the cheapest ones to mask.
//!
//! A mask early on can serve many addresses and stay out of a loop, but whatever is computed from it must be computed
//! twice where the program also looks at the value. The best choice is a min-cut.

use super::Action;
use super::min_cut::{Network, SINK, SOURCE, UNCUTTABLE};
use super::placement::CODE_SIZE;
use crate::ir::Opcode::LLVMPHI;
use crate::masks::solve::states::{Kind, Masking, State};
use crate::masks::survey::Survey;
use crate::masks::survey::pointers::{Origin, Pointer, PointerId};

/// What a second phi costs, in instructions: a register, and now and then a move.
const SECOND_PHI: f64 = 0.3;
/// What a second offset costs: an addition, unless an access takes it in.
const SECOND_OFFSET: f64 = 1.0;

/// Marks more pointers as masked themselves. Returns, by root, whether the unmasked value is needed as well.
pub fn choose(survey: &Survey, actions: &[Action], states: &mut [State]) -> Vec<bool> {
    let pointers = &survey.pointers;
    let mut demand = vec![0.0; states.len()];
    let mut is_address = vec![false; states.len()];
    let mut pending = Vec::new();
    for (used, _) in survey.uses.iter().zip(actions).filter(|&(_, &action)| action == Action::MaskedCopy) {
        is_address[pointers.root(used.pointer)] = true;
        pending.push((used.pointer, used.at));
    }
    let mut is_wanted = vec![false; states.len()];
    let mut last_block = vec![None; states.len()];
    while let Some((id, at)) = pending.pop() {
        let root = pointers.root(id);
        if last_block[root].replace(at.block) != Some(at.block) {
            demand[root] += survey.flow.frequency(at.block) + CODE_SIZE;
        }
        if !std::mem::replace(&mut is_wanted[root], true) && states[root].masking == Masking::Inputs {
            pending.extend(&pointers.nodes[root].inputs);
        }
    }
    let is_observed = observed(survey, actions, states, &is_wanted);

    let (unmasked, masked) = (|id: PointerId| 2 * id + 2, |id: PointerId| 2 * id + 3);
    let mut network = Network::new(2 * states.len() + 2);
    let has_choice =
        |id: PointerId| is_wanted[id] && states[id].kind == Kind::Plain && states[id].masking != Masking::None;
    for (id, pointer) in pointers.nodes.iter().enumerate().filter(|&(id, _)| is_wanted[id]) {
        let is_computed = states[id].masking == Masking::Inputs;
        let inputs = pointer
            .inputs
            .iter()
            .map(|&(input, _)| pointers.root(input))
            .filter(|&input| is_computed && has_choice(input));
        inputs.for_each(|input| {
            network.connect(masked(input), if has_choice(id) { unmasked(id) } else { SINK }, UNCUTTABLE)
        });
        if !has_choice(id) {
            continue;
        }
        let mask = demand[id].min(survey.flow.frequency(pointer.block) + CODE_SIZE);
        // An access can add an index by itself, but not if the sum is to be masked.
        let mask = if is_computed && pointer.is_indexed_access { mask * 2.0 } else { mask };
        let mask = if pointer.value.is_undefined() { 0 } else { capacity(mask) };
        network.connect(unmasked(id), masked(id), if pointer.is_walk_step && is_computed { UNCUTTABLE } else { mask });
        if !is_computed {
            network.connect(SOURCE, unmasked(id), UNCUTTABLE);
        } else if is_observed[id] {
            network.connect(SOURCE, unmasked(id), capacity(cost_of_copy(survey, pointer)));
        }
        if is_address[id] {
            network.connect(masked(id), SINK, UNCUTTABLE);
        }
    }
    let is_clean = network.sink_side();
    let chosen: Vec<_> =
        (0..states.len()).filter(|&id| has_choice(id) && is_clean[masked(id)] && !is_clean[unmasked(id)]).collect();
    for id in chosen.into_iter().filter(|&id| !pointers.nodes[id].is_walk_step) {
        states[id] = State::DIRTY;
    }
    is_observed
}

/// What it costs to compute a pointer a second time, from masked copies.
fn cost_of_copy(survey: &Survey, pointer: &Pointer) -> f64 {
    let once = |block| survey.flow.frequency(block) + CODE_SIZE;
    match pointer.origin {
        Origin::Merge { .. } | Origin::Walked { .. } if pointer.value.is(LLVMPHI) => {
            let moved = pointer.inputs.iter().filter(|&&(input, _)| survey.pointers.nodes[input].root.1 != 0);
            moved.map(|(_, at)| once(at.block)).sum::<f64>() + once(pointer.block) * SECOND_PHI
        }
        Origin::Offset { .. } => once(pointer.block) * SECOND_OFFSET,
        _ => once(pointer.block),
    }
}

/// By root: whether anything but an address needs its value.
fn observed(survey: &Survey, actions: &[Action], states: &[State], is_wanted: &[bool]) -> Vec<bool> {
    let nodes = &survey.pointers.nodes;
    let mut other_uses: Vec<_> = nodes
        .iter()
        .zip(states)
        .map(
            |(it, state)| {
                if state.masking == Masking::None || it.value.is_constant() { 0 } else { it.value.users().len() }
            },
        )
        .collect();
    let served =
        survey.uses.iter().zip(actions).filter(|(_, it)| matches!(it, Action::MaskedCopy | Action::ExistingCopy));
    let derived = nodes.iter().enumerate().filter(|&(id, it)| {
        states[id].masking == Masking::Inputs && (is_wanted[id] || matches!(it.origin, Origin::Offset { .. }))
    });
    for id in served
        .map(|(used, _)| used.pointer)
        .chain(derived.flat_map(|(_, it)| it.inputs.iter().map(|&(input, _)| input)))
    {
        other_uses[id] = other_uses[id].saturating_sub(1);
    }
    let mut is_observed = vec![false; nodes.len()];
    let mut pending: Vec<_> = (0..nodes.len()).filter(|&id| other_uses[id] > 0).collect();
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_observed[id], true) {
            pending.extend(nodes[id].inputs.iter().map(|&(input, _)| input));
        }
    }
    is_observed
}

fn capacity(cost: f64) -> u64 {
    (cost * 1024.0) as u64 + 1
}
