//! Pointers whose offset is so large that it carries into their tag, and which are kept in a variable meanwhile.
//!
//! Loaded again, such a pointer no longer looks protected, so whatever is computed from it and stored or passed is
//! masked. The analysis would still take that for the exact address, and believe its comparisons with the others.

use super::collect::Collector;
use super::{Access, Effect, UseKind};
use crate::body::values::{Definition, Operator, Type};
use crate::body::variables::VersionOrigin;
use crate::body::{Action, ActionKind};
use crate::ids::{BlockId, TermId, ValueId};
use crate::terms::{Binary, KEEPS_TAG, SHORT_STEP, is_short_step};
use rustc_hash::{FxHashMap, FxHashSet};

/// Limits that keep the work linear. Passing one only loses precision.
const LONGEST_CHAIN: usize = 32;
const MOST_ACCESSES: usize = 32;

/// A pointer, as offsets from another.
struct Moved {
    from: ValueId,
    fixed: i64,
    varying: Vec<ValueId>,
}

impl Moved {
    fn is_short(&self) -> bool {
        self.varying.is_empty() && is_short_step(self.fixed)
    }
}

impl Collector<'_> {
    /// Counts each as an access, which is out of bounds if it can happen.
    pub(super) fn tag_overflows(&mut self, actions: &[Action]) {
        let stores: Vec<_> = (self.builder.body.variables.versions.iter())
            .filter(|version| self.ty(version.value) == Type::Pointer && self.may_be_stack(version.value))
            .filter_map(|it| if let VersionOrigin::Store(at) = it.origin { Some((at, it.value)) } else { None })
            .collect();
        if stores.is_empty() {
            return;
        }
        let (accessed_in, reused) = (self.accessed_in(), self.reused(stores.iter().map(|it| it.1), actions));
        for (instruction, value) in stores.into_iter().filter(|(_, value)| reused.contains(value)) {
            (self.instruction, self.block) = (instruction, self.builder.body.locate(instruction).0);
            let moved = self.moved(value);
            // An access keeps a pointer at its allocation, however its range looks.
            let is_accessed = |pointer| {
                accessed_in.get(&pointer).into_iter().flatten().take(MOST_ACCESSES).any(|&it| self.runs_with(it))
            };
            let is_held = self.builder.bases.is_defined_by(moved.from) || is_accessed(moved.from);
            if is_held && moved.is_short() || is_accessed(value) {
                continue;
            }
            let (offset, length) = (self.offset(value), self.constant(1));
            let mut overflows = self.builder.any_if_outside(offset, KEEPS_TAG);
            if is_held {
                let is_long = self.unless_short(moved);
                overflows = self.builder.binary(Binary::Given, overflows, is_long);
            }
            let access = Access { effect: Effect::Read, length, end: None, walks: [None; 3] };
            let id = self.add(value, UseKind::Access(access));
            self.uses[id.index()].guard = Some(self.builder.guarded(overflows, self.block));
        }
    }

    /// For each pointer, the blocks that make an access a short way from it.
    fn accessed_in(&self) -> FxHashMap<ValueId, Vec<BlockId>> {
        let (values, mut blocks) = (&self.builder.body.values, FxHashMap::<_, Vec<_>>::default());
        let earlier = |&(pointer, distance): &(ValueId, i64)| {
            let Definition::Offset(from, bytes) = values[pointer].definition else { return None };
            let distance = distance.checked_add(values.as_constant(bytes)?)?;
            is_short_step(distance).then_some((from, distance))
        };
        for step in &self.steps {
            for (pointer, _) in std::iter::successors(Some((step.address, 0)), earlier).take(LONGEST_CHAIN) {
                blocks.entry(pointer).or_default().push(step.block);
            }
        }
        blocks
    }

    /// The pointers from which one of these or an argument is computed, or which are stored twice.
    fn reused(&self, stored: impl Iterator<Item = ValueId>, actions: &[Action]) -> FxHashSet<ValueId> {
        let values = &self.builder.body.values;
        let sources = |value| values.sources(value).filter(|&source| values[source].ty == Type::Pointer);
        let (mut seen, mut reused, mut pending) = (FxHashSet::default(), FxHashSet::default(), Vec::new());
        for value in stored {
            pending.extend(sources(value).chain((!seen.insert(value)).then_some(value)));
        }
        for action in actions {
            if let ActionKind::Call(call) = &action.kind {
                let pointers = call.arguments.iter().map(|it| it.value).filter(|&it| values[it].ty == Type::Pointer);
                pending.extend(pointers.flat_map(sources));
            }
        }
        while let Some(value) = pending.pop() {
            if reused.insert(value) {
                pending.extend(sources(value));
            }
        }
        reused
    }

    fn moved(&self, pointer: ValueId) -> Moved {
        let (values, mut moved) = (&self.builder.body.values, Moved { from: pointer, fixed: 0, varying: Vec::new() });
        for _ in 0..LONGEST_CHAIN {
            let Definition::Offset(from, bytes) = values[moved.from].definition else { break };
            match values.as_constant(bytes) {
                Some(bytes) => moved.fixed = moved.fixed.wrapping_add(bytes),
                None => moved.varying.push(bytes),
            }
            moved.from = from;
        }
        moved
    }

    /// Whether `block` has run before the current one, or is the only way on from it.
    fn runs_with(&self, block: BlockId) -> bool {
        let cfg = &self.builder.body.cfg;
        cfg.dominates(block, self.block) || cfg[self.block].successors[..] == [block]
    }

    /// Has no value while the move is short.
    fn unless_short(&mut self, moved: Moved) -> TermId {
        let step = moved.varying.into_iter().fold(self.constant(moved.fixed), |sum, bytes| {
            let bytes = self.builder.term(bytes, self.block);
            self.builder.binary(Binary::Arithmetic(Operator::Add), sum, bytes)
        });
        self.builder.any_if_outside(step, SHORT_STEP)
    }
}
