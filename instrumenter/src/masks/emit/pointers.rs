//! Carries out what a plan says of the scalar pointers.

use super::forms::{Forms, Thunk};
use crate::ir::Opcode::*;
use crate::ir::{AttributePlace, Value};
use crate::masks::plan::{Action, Plan, Witness};
use crate::masks::solve::states::{Kind, Masking};
use crate::masks::survey::Survey;
use crate::masks::survey::flow::Point;
use crate::masks::survey::pointers::{Origin, PointerId};

pub fn apply<'a>(forms: &Forms<'a>, survey: &Survey<'a>, plan: &Plan<'a>) {
    let count = plan.states.len();
    let mut rewriter = Rewriter {
        forms,
        survey,
        plan,
        masked_copies: vec![Vec::new(); count],
        keep_masks: vec![Vec::new(); count],
        slot_tests: Vec::new(),
    };
    (0..count).for_each(|id| rewriter.define(id));
    (0..count).for_each(|id| rewriter.fill_phis(id));
    for (used, &action) in survey.uses.iter().zip(&plan.actions) {
        if let Some(sanitised) = rewriter.sanitised(used.pointer, used.at, action) {
            used.at.instruction.set_operand(used.operand, sanitised);
        }
    }
    for &(address, load) in &rewriter.slot_tests {
        address.set_operand(0, load.operand(0));
    }
    rewriter.replace_unused_originals();
}

struct Rewriter<'a, 'plan> {
    forms: &'plan Forms<'a>,
    survey: &'plan Survey<'a>,
    plan: &'plan Plan<'a>,
    /// By pointer: one for each site, or the only one.
    masked_copies: Vec<Vec<Value<'a>>>,
    keep_masks: Vec<Vec<Value<'a>>>,
    /// The `ptrtoint` of each slot test, and the load whose final address it must get.
    slot_tests: Vec<(Value<'a>, Value<'a>)>,
}

impl<'a> Rewriter<'a, '_> {
    /// Makes a pointer's masked copies and keep masks. Those of its inputs exist, unless it is a phi.
    fn define(&mut self, id: PointerId) {
        let (plan, pointer, builder) = (self.plan, &self.survey.pointers.nodes[id], &self.forms.builder);
        let (value, is_kept) = (pointer.value, !plan.keep_masks[id].is_empty());
        if is_kept && plan.witnesses[id] == Witness::Merge(id) {
            self.keep_masks[id] = vec![if value.is(LLVMPHI) {
                builder.before(value).phi(self.forms.module.int_type(64))
            } else {
                let [then, otherwise] =
                    [0, 1].map(|index| self.keep_mask(pointer.inputs[index].0, pointer.inputs[index].1));
                builder.before(value).select(value.operand(0), then, otherwise)
            }];
        }
        self.masked_copies[id] = match plan.states[id].masking {
            Masking::Itself if plan.is_tested(self.survey, id) => {
                Vec::from_iter((is_kept || !plan.masked_copies[id].is_empty()).then(|| self.tested(id)))
            }
            Masking::Itself => plan.mask_sites[id].points().map(|at| self.masked(id, at)).collect(),
            Masking::Inputs if pointer.root.0 != id => Vec::new(),
            Masking::Inputs
                if plan.masked_copies[id].is_empty() && !matches!(pointer.origin, Origin::Offset { .. }) =>
            {
                Vec::new()
            }
            Masking::Inputs if value.is(LLVMPHI) => vec![builder.before(value).phi(value.ty())],
            Masking::Inputs => Vec::from_iter(self.recomputed(id)),
            Masking::None => Vec::new(),
        };
        if plan.witnesses[id] == Witness::Test(id) {
            let clean = self.masked_copies[id].first().copied().unwrap_or(value);
            self.keep_masks[id] =
                plan.keep_sites[id].points().map(|at| self.forms.before(at.instruction).keep_mask(clean)).collect();
        }
    }

    /// The masked copy of a parameter, a load or a result that is trusted on a condition.
    fn tested(&mut self, id: PointerId) -> Value<'a> {
        let (forms, pointer) = (self.forms, &self.survey.pointers.nodes[id]);
        let value = pointer.value;
        match (pointer.origin, pointer.definition) {
            (Origin::SlotTag { .. }, _) => {
                let (address, copy) = forms.after(value).slot_test(value);
                self.slot_tests.push((address, value));
                copy
            }
            (Origin::Foreign, _) if value.is(LLVMLoad) => {
                let (address, vouched_for) = forms.after(value).slot_test(value);
                self.slot_tests.push((address, value));
                forms.thunk(Thunk::Admit, vouched_for, None)
            }
            (Origin::Foreign, _) => forms.after(value).thunk(Thunk::Admit, value, None),
            (_, Some(call)) => {
                let masks: Vec<_> =
                    self.survey.pointers.arguments(value).map(|argument| self.keep_mask(argument, call)).collect();
                // A result that comes from a plain argument would keep its displacement under another argument's mask.
                let has_one_origin = masks.len() == 1;
                let builder = forms.builder.before(value);
                let mask = masks.into_iter().reduce(|a, b| builder.binary(LLVMOr, a, b)).expect("a trusted argument");
                let builder = &forms.after(value).builder;
                // Unknown code may return a forged pointer that was too far from a stack to be sifted.
                let is_known = value.called_function().is_some_and(|callee| {
                    callee.is_intrinsic()
                        || callee.string_attribute(AttributePlace::Function, "colorstack.modelled").is_some()
                });
                let value = if is_known && has_one_origin { value } else { forms.thunk(Thunk::Admit, value, None) };
                // The verifier looks for a mask here, and a constant that clears nothing would make none.
                let is_idle = mask.as_int() == Some(-1);
                builder
                    .mask(value, if is_idle { builder.binary(LLVMOr, builder.to_integer(value), mask) } else { mask })
            }
            (_, None) => {
                let entry = self.survey.function.entry();
                let start = entry.instructions().find(|it| !it.is(LLVMAlloca)).expect("a terminator");
                forms.before(start).thunk(Thunk::Admit, value, None)
            }
        }
    }

    /// An offset or a select, computed again from the masked copies of its inputs, if they have any.
    fn recomputed(&self, id: PointerId) -> Option<Value<'a>> {
        let pointer = &self.survey.pointers.nodes[id];
        let inputs: Vec<_> =
            pointer.inputs.iter().map(|&(input, at)| self.masked_copy(input, at)).collect::<Option<_>>()?;
        let copy = self.forms.builder.before(pointer.value).copy(pointer.value);
        let first_input = u32::from(copy.is(LLVMSelect));
        inputs.into_iter().zip(first_input..).for_each(|(input, operand)| copy.set_operand(operand, input));
        Some(copy)
    }

    fn fill_phis(&self, id: PointerId) {
        let pointer = &self.survey.pointers.nodes[id];
        let copy = self.masked_copies[id].first().filter(|_| self.plan.states[id].masking == Masking::Inputs);
        let keep = self.keep_masks[id].first().filter(|_| self.plan.witnesses[id] == Witness::Merge(id));
        if !pointer.value.is(LLVMPHI) || copy.is_none() && keep.is_none() {
            return;
        }
        let (flow, mut inputs) = (&self.survey.flow, pointer.inputs.iter());
        // All edges from one block must bring the same value.
        let mut made = rustc_hash::FxHashMap::default();
        for (_, from) in pointer.value.incoming() {
            let input = flow.cfg.is_reachable(flow.id(from)).then(|| inputs.next()).flatten();
            if let Some(copy) = copy {
                let make = || {
                    input.map_or(copy.ty().zero(), |&(input, at)| self.masked_copy(input, at).expect("a planned copy"))
                };
                copy.add_incoming(*made.entry(from).or_insert_with(make), from);
            }
            if let Some(keep) = keep {
                keep.add_incoming(
                    input.map_or(self.forms.plain_mask(), |&(input, at)| self.keep_mask(input, at)),
                    from,
                );
            }
        }
    }

    fn sanitised(&self, id: PointerId, at: Point<'a>, action: Action) -> Option<Value<'a>> {
        let value = self.survey.pointers.nodes[id].value;
        let thunk = |thunk| {
            let keep = (self.plan.states[id].kind == Kind::Trusted).then(|| self.keep_mask(id, at));
            self.forms.before(at.instruction).thunk(thunk, value, keep)
        };
        match action {
            Action::Leave | Action::Rely => None,
            Action::MaskedCopy => Some(self.masked_copy(id, at).expect("a planned copy")),
            Action::ExistingCopy => self.masked_copy(id, at),
            Action::Mask => Some(self.masked(id, at)),
            Action::Settle => Some(thunk(Thunk::Settle)),
            Action::Sift => Some(thunk(Thunk::Sift)),
        }
    }

    fn masked(&self, id: PointerId, at: Point<'a>) -> Value<'a> {
        self.forms.before(at.instruction).mask_with(self.survey.pointers.nodes[id].value, self.keep_mask(id, at))
    }

    fn masked_copy(&self, id: PointerId, at: Point<'a>) -> Option<Value<'a>> {
        let pointer = &self.survey.pointers.nodes[id];
        let (root, offset) = pointer.root;
        let site = match self.plan.states[root].masking {
            Masking::None => return Some(pointer.value),
            Masking::Itself if !self.plan.is_tested(self.survey, root) => {
                self.plan.mask_sites[root].serving(&self.survey.flow, at)?
            }
            _ => 0,
        };
        let copy = *self.masked_copies[root].get(site)?;
        Some(if offset == 0 {
            copy
        } else {
            self.forms.builder.before(at.instruction).offset(copy, self.forms.module.i64(offset))
        })
    }

    fn keep_mask(&self, id: PointerId, at: Point<'a>) -> Value<'a> {
        match self.plan.witnesses[id] {
            Witness::Always => self.forms.module.i64(-1),
            Witness::Never => self.forms.plain_mask(),
            Witness::Merge(witness) => self.keep_masks[witness][0],
            Witness::Test(witness) => {
                self.keep_masks[witness]
                    [self.plan.keep_sites[witness].serving(&self.survey.flow, at).expect("a planned mask")]
            }
        }
    }

    /// Of an original and its recomputed masked copy, removes the one that nothing needs any more.
    fn replace_unused_originals(&self) {
        let mut removable = rustc_hash::FxHashMap::default();
        let mut order = Vec::new();
        for (id, pointer) in self.survey.pointers.nodes.iter().enumerate() {
            if self.plan.states[id].masking == Masking::Inputs && !pointer.value.is_call() {
                let copy = self.masked_copies[id].first().copied();
                let pairs = [(pointer.value, copy)].into_iter().chain(copy.map(|copy| (copy, None)));
                pairs.for_each(|(value, copy)| {
                    order.push(value);
                    removable.insert(value, copy);
                });
            }
        }
        let mut needed: Vec<_> =
            order.iter().copied().filter(|it| it.users().iter().any(|user| !removable.contains_key(user))).collect();
        while let Some(value) = needed.pop() {
            if removable.remove(&value).is_some() {
                needed.extend(value.operands());
            }
        }
        for &value in &order {
            // Debug records go over to the masked copy.
            if let Some(&Some(copy)) = removable.get(&value) {
                value.replace_uses_with(copy);
            }
        }
        order.into_iter().filter(|value| removable.contains_key(value)).for_each(Value::erase);
    }
}
