//! Which relations between addresses survive the instrumenter.
//!
//! It may clear a bit in a pointer that is passed, returned, stored or handed on as an integer, so two pointers from
//! one base can end up 2^59 further apart than the program computed. That never happens to a pointer near a stack
//! allocation. Offsets from a base matter only where it is one, but a distance may bound an access of anything.

use super::build::Builder;
use super::{Binary, Input, Term, Unary};
use crate::bases::{Bases, Origin};
use crate::body::values::{Definition, Operator, Predicate, Type};
use crate::body::variables::VersionOrigin;
use crate::body::{Action, ActionKind, Body};
use crate::ids::{BaseId, BlockId, TermId, ValueId};
use rustc_hash::FxHashSet;

/// Offsets between these leave a stack address's tag alone. A supplied stack may lie very low.
pub const KEEPS_TAG: (i64, i64) = (-1 << 14, 1 << 55);
const NEAR: (i64, i64) = (-4096, 1 << 32);
/// A step between these from an address that is near, or has been accessed, keeps the tag too.
pub(crate) const SHORT_STEP: (i64, i64) = (-4096, 4096);
const MOST_STEPS: usize = 8;
/// Integers between these have no protected tag.
const UNTAGGED: (i64, i64) = (-1 << 55, 1 << 55);

pub(crate) fn is_short_step(bytes: i64) -> bool {
    (SHORT_STEP.0..=SHORT_STEP.1).contains(&bytes)
}

/// The bases of pointers that may be masked as they are stored in a variable.
pub(super) fn unsteady_bases(body: &Body, bases: &Bases) -> FxHashSet<BaseId> {
    let versions = &body.variables.versions;
    let mut unsteady = FxHashSet::default();
    for version in versions.iter().filter(|version| body.values[version.value].ty == Type::Pointer) {
        // A store is cleaned when its base may be protected, but a protected slot's address is left as it is.
        let base = bases.of(version.value);
        if bases.may_be_stack(base) && !matches!(bases.origin(base), Origin::Slot(_)) {
            unsteady.insert(base);
        }
        // It is also cleaned, whatever its base, when a later load may yield another pointer in its place.
        if let VersionOrigin::Merge(inputs) = &version.origin {
            unsteady
                .extend(inputs.iter().map(|input| bases.of(versions[input.index()].value)).filter(|&it| it != base));
        }
    }
    unsteady
}

/// The integers that are made from a pointer, and yet may differ from it.
pub(super) fn maskable_words(
    body: &Body,
    actions: &[Action],
    is_steady: impl Fn(ValueId) -> bool,
) -> FxHashSet<ValueId> {
    let values = &body.values;
    let mut words = FxHashSet::default();
    for action in actions {
        match &action.kind {
            ActionKind::Store { value, .. } => words.extend(*value),
            ActionKind::Call(call) => words.extend(call.arguments.iter().map(|argument| argument.value)),
            ActionKind::Return(lanes) => words.extend(lanes.iter().map(|&(_, value)| value)),
            ActionKind::Lose(value, _) => words.extend([*value]),
            ActionKind::Load { .. } | ActionKind::Update { .. } | ActionKind::Hint { .. } => {}
        }
    }
    for value in values.ids() {
        match values[value].definition {
            Definition::Phi(_) | Definition::Select(..) | Definition::Unpacked { .. } => {
                words.extend(values.sources(value));
            }
            Definition::Packed { pointer, .. } if !is_steady(pointer) => words.extend([value]),
            _ => {}
        }
    }
    words.retain(|&word| matches!(values[word].definition, Definition::Packed { .. }));
    words
}

impl Builder<'_> {
    /// The pointer has the same value wherever its own function looks at it.
    pub fn is_steady(&self, pointer: ValueId) -> bool {
        !self.unsteady.contains(&self.bases.of(pointer))
    }

    /// Comparisons and distances of pointers with this base are those of their offsets, whether or not it is protected.
    pub(super) fn is_steady_slot(&self, base: BaseId) -> bool {
        matches!(self.bases.origin(base), Origin::Slot(_)) && !self.unsteady.contains(&base)
    }

    /// A pointer's offset in the stack allocation that it comes from. It is anything where there may be none, or where
    /// the pointer has been far from it.
    pub fn anchor(&mut self, pointer: ValueId, block: BlockId) -> Option<TermId> {
        self.anchor_with(pointer, |this, offset| this.term(offset, block))
    }

    pub(super) fn anchor_with(
        &mut self,
        mut pointer: ValueId,
        mut term_of: impl FnMut(&mut Self, ValueId) -> TermId,
    ) -> Option<TermId> {
        let start = match self.bases.origin(self.bases.of(pointer)) {
            Origin::Slot(_) => Term::Constant(0),
            Origin::Parameter(port) => Term::Input(Input::Parameter(port)),
            _ => return None,
        };
        let mut steps = Vec::new();
        if self.is_steady(pointer) {
            steps.push(pointer);
        } else {
            // Each pointer on the way may have been masked, and may then have passed tests that it should fail.
            while let Definition::Offset(from, bytes) = self.body.values[pointer].definition {
                pointer = from;
                steps.push(bytes);
            }
            (self.bases.is_defined_by(pointer) && steps.len() <= MOST_STEPS).then_some(())?;
        }
        let start = self.add(start, 64);
        Some(steps.into_iter().rev().fold(start, |anchor, step| {
            let step = term_of(self, step);
            let moved = self.binary(Binary::Arithmetic(Operator::Add), anchor, step);
            let cases = vec![moved, self.any_if_outside(anchor, NEAR)];
            self.join(cases, 64)
        }))
    }

    /// The distance between two pointers with these anchors, or anything if either may be masked.
    pub fn unless_masked(&mut self, distance: TermId, anchors: [Option<TermId>; 2]) -> TermId {
        let [Some(from), Some(to)] = anchors else { return self.add(Term::Any, 64) };
        let cases = vec![distance, self.any_if_outside(from, NEAR), self.any_if_outside(to, NEAR)];
        self.join(cases, 64)
    }

    /// An integer that may go to outside code, and loses a bit there if it looks like a protected address.
    pub fn unless_sifted(&mut self, number: TermId, ty: Type) -> TermId {
        if ty != Type::Integer(64) {
            return number;
        }
        let cases = vec![number, self.any_if_outside(number, UNTAGGED)];
        self.join(cases, 64)
    }

    /// Has no value while the term stays within the bounds.
    pub(crate) fn any_if_outside(&mut self, term: TermId, (low, high): (i64, i64)) -> TermId {
        let (any, span) = (self.add(Term::Any, 64), self.add(Term::Constant(high - low), 64));
        let beyond = Unary::Satisfying(Predicate::Greater { signed: false, strict: true });
        let beyond = self.add(Term::Unary(beyond, span), 64);
        let shifted = self.with_constant(Operator::Sub, term, low);
        let outside = self.binary(Binary::Meet, shifted, beyond);
        self.binary(Binary::Given, any, outside)
    }
}
