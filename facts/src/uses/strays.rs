//! Pointers that stray so far from their allocation that they change its tag, and are kept in a variable meanwhile.
//!
//! Loaded again, such a pointer no longer looks protected, so whatever is computed from it and stored is masked. The
//! analysis would still take that for the exact address, and believe its comparisons with the allocation's others.

use super::collect::Collector;
use super::{Access, Effect, UseKind};
use crate::body::values::{Definition, Operator, Type};
use crate::body::variables::VersionOrigin;
use crate::ids::{BlockId, TermId, ValueId};
use crate::terms::{Binary, SHORT_STEP, Term, UNTAGGED};
use rustc_hash::FxHashSet;

/// Longer chains of offsets may go anywhere.
const LONGEST_CHAIN: usize = 32;

impl Collector<'_> {
    /// Counts each as an access, which is out of bounds if it can happen.
    pub(super) fn strays(&mut self) {
        let (mut stores, mut merged) = (Vec::new(), FxHashSet::default());
        for version in &self.builder.body.variables.versions {
            match version.origin {
                _ if self.ty(version.value) != Type::Pointer || !self.may_be_stack(version.value) => {}
                VersionOrigin::Store(instruction) => stores.push((instruction, version.value)),
                VersionOrigin::Merge(_) => _ = merged.insert(version.value),
                VersionOrigin::Uninitialised => {}
            }
        }
        let reused = self.reused(stores.iter().map(|&(_, value)| value));
        for (instruction, value) in stores.into_iter().filter(|(_, value)| reused.contains(value)) {
            let block = self.builder.body.block_starts.partition_point(|&start| start <= instruction) - 1;
            (self.instruction, self.block) = (instruction, BlockId::new(block));
            let Some(step) = self.long_step(value, &merged) else { continue };
            let (offset, length) = (self.offset(value), self.constant(1));
            let [step, far] =
                [(step, SHORT_STEP), (offset, UNTAGGED)].map(|(it, to)| self.builder.any_if_outside(it, to));
            let strays = self.builder.binary(Binary::Given, far, step);
            let access = Access { effect: Effect::Read, length, end: None, walks: [None; 3] };
            let id = self.add(value, UseKind::Access(access));
            self.uses[id.index()].guard = Some(self.builder.guarded(strays, self.block));
        }
    }

    /// The pointers from which one of these is computed, or which are stored twice.
    fn reused(&self, stored: impl Iterator<Item = ValueId>) -> FxHashSet<ValueId> {
        let values = &self.builder.body.values;
        let sources = |value| values.sources(value).filter(|&source| values[source].ty == Type::Pointer);
        let (mut seen, mut reused, mut pending) = (FxHashSet::default(), FxHashSet::default(), Vec::new());
        for value in stored {
            pending.extend(sources(value).chain((!seen.insert(value)).then_some(value)));
        }
        while let Some(value) = pending.pop() {
            if reused.insert(value) {
                pending.extend(sources(value));
            }
        }
        reused
    }

    /// How far a pointer is from its base, or from what a variable held on entry to a block. `None` if surely not far.
    fn long_step(&mut self, mut pointer: ValueId, merged: &FxHashSet<ValueId>) -> Option<TermId> {
        let (mut fixed, mut varying) = (0_i64, Vec::new());
        for _ in 0..LONGEST_CHAIN {
            let Definition::Offset(from, bytes) = self.builder.body.values[pointer].definition else { break };
            match self.builder.body.values.as_constant(bytes) {
                Some(bytes) => fixed = fixed.wrapping_add(bytes),
                None => varying.push(bytes),
            }
            pointer = from;
        }
        if !merged.contains(&pointer) && !self.builder.bases.is_defined_by(pointer) {
            return Some(self.builder.add(Term::Any, 64));
        }
        (!varying.is_empty() || !(SHORT_STEP.0..=SHORT_STEP.1).contains(&fixed)).then(|| {
            varying.into_iter().fold(self.constant(fixed), |sum, bytes| {
                let bytes = self.builder.term(bytes, self.block);
                self.builder.binary(Binary::Arithmetic(Operator::Add), sum, bytes)
            })
        })
    }
}
