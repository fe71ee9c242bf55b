//! Addresses that take part in arithmetic or comparisons.
//!
//! A number made from a protected address could become a pointer again, which would be masked and fault. Numbers that
//! cannot (a difference within one object, a few low bits, a test for equality) do no harm. Half an address
//! can, so a truncated one still counts.

use super::collect::Collector;
use super::{Escape, UseKind};
use crate::bases::Origin;
use crate::body::values::{Cast, Definition, Operator, Predicate, Type};
use crate::ids::{BaseId, ValueId};
use crate::terms::{KnownResult, Linear};

/// The vectoriser tests whether two arrays lie closer than this; tags only move distinct objects further apart.
const LARGEST_OVERLAP_TEST: i64 = 4096;
/// A remainder up to this tells an alignment, or picks a bucket.
const LARGEST_ALIGNMENT: i64 = 4096;

impl Collector<'_> {
    /// The value is stored, passed or merged as it is.
    pub fn hand_on(&mut self, value: ValueId) {
        if self.ty(value) != Type::Pointer && !self.may_be_stack(value) {
            self.use_sum(&self.builder.linears[value].clone());
        }
    }

    pub fn arithmetic(&mut self, value: ValueId) {
        let it = self.builder.body.values[value];
        let values = &self.builder.body.values;
        let is_small = |constant| values.as_constant(constant).is_some_and(|it| (0..=LARGEST_ALIGNMENT).contains(&it));
        match it.definition {
            Definition::Compare(predicate, a, b) => self.compare(value, predicate, a, b),
            Definition::Cast(Cast::Truncate, from) if it.ty.bits() < 8 => self.take_low_bits(from),
            Definition::Cast(Cast::Truncate, from) if self.ty(from) == self.context.word => self.observe(from),
            Definition::Binary(Operator::And | Operator::Rem { .. }, from, by) if is_small(by) => {
                self.take_low_bits(from);
            }
            Definition::Phi(_) | Definition::Select(..) | Definition::Unpacked { .. } => {
                values.sources(value).collect::<Vec<_>>().into_iter().for_each(|input| self.hand_on(input));
            }
            Definition::Packed { .. } => {}
            Definition::Offset(_, bytes) => self.compute_with(bytes),
            Definition::Binary(Operator::Sub, a, b) if self.is_copied_word(a) && self.is_copied_word(b) => {
                self.relate(self.base(a), self.base(b));
            }
            definition if self.builder.linears[value].is_atom(value) => {
                definition.operands().for_each(|operand| self.compute_with(operand));
            }
            // The sum keeps track of its addresses until something uses it.
            definition => definition.operands().for_each(|operand| self.expose_copied_word(operand)),
        }
    }

    /// A carrier that came from memory, a call or a merge, so that its sum shows no address.
    fn is_copied_word(&self, value: ValueId) -> bool {
        self.may_be_stack(value) && !matches!(self.builder.body.values[value].definition, Definition::Packed { .. })
    }

    fn expose_copied_word(&mut self, value: ValueId) {
        if self.is_copied_word(value) {
            self.escape(value, Escape::Arithmetic);
        }
    }

    fn compute_with(&mut self, value: ValueId) {
        self.expose_copied_word(value);
        self.use_sum(&self.builder.linears[value].clone());
    }

    fn observe(&mut self, value: ValueId) {
        if self.may_be_stack(value) {
            self.observe_base(self.base(value));
        }
    }

    /// The optimiser turns `p == NULL || p == (void *)-1` into one test of `p + 1`.
    fn observe_sum(&mut self, value: ValueId) {
        if self.may_be_stack(value) {
            return self.observe(value);
        }
        for (base, _) in self.addresses_in(&self.builder.linears[value]) {
            if self.builder.bases.may_be_stack(base) {
                self.observe_base(base);
            }
        }
    }

    fn observe_base(&mut self, base: BaseId) {
        let offset = self.constant(0);
        self.add_at(base, offset, UseKind::Observed);
    }

    /// Those of a difference could be added to the other address again.
    fn take_low_bits(&mut self, value: ValueId) {
        self.observe(value);
        let sum = self.builder.linears[value].clone();
        if self.addresses_in(&sum).len() > 1 {
            self.use_sum(&sum);
        }
    }

    /// Most truncated words are plain numbers, so they do not spoil a difference of pointers beside them.
    fn use_sum(&mut self, sum: &Linear) {
        let is_word = |&(base, _): &(BaseId, i64)| self.builder.bases.all[base.index()].is_carrier;
        let (words, pointers): (Vec<_>, Vec<_>) = self.addresses_in(sum).into_iter().partition(is_word);
        for addresses in [words, pointers] {
            match addresses[..] {
                [(a, times), (b, opposite)] if times.wrapping_add(opposite) == 0 => self.relate(a, b),
                _ => addresses.iter().for_each(|&(base, _)| self.expose(base)),
            }
        }
    }

    /// The bases of the addresses in a sum, each with its total factor, where that is not 0.
    fn addresses_in(&self, sum: &Linear) -> Vec<(BaseId, i64)> {
        let mut addresses: Vec<(BaseId, i64)> = Vec::new();
        for &(atom, factor) in &sum.summands {
            for (address, times) in self.addresses_of(atom) {
                let times = times.wrapping_mul(factor);
                match addresses.iter_mut().find(|(base, _)| *base == address) {
                    Some((_, total)) => *total = total.wrapping_add(times),
                    None => addresses.push((address, times)),
                }
            }
        }
        addresses.retain(|&(_, total)| total != 0);
        addresses
    }

    fn addresses_of(&self, atom: ValueId) -> Vec<(BaseId, i64)> {
        match self.builder.body.values[atom].definition {
            _ if self.ty(atom) == Type::Pointer => vec![(self.base(atom), 1)],
            Definition::Packed { pointer, .. } => vec![(self.base(pointer), 1)],
            Definition::Cast(Cast::Truncate, from)
                if self.ty(from) != self.context.word || self.ty(atom).bits() < 8 =>
            {
                Vec::new()
            }
            Definition::Cast(Cast::Truncate, from) if self.is_copied_word(from) => vec![(self.base(from), 1)],
            Definition::Cast(Cast::Truncate, from) => self.addresses_in(&self.builder.linears[from]),
            _ => Vec::new(),
        }
    }

    fn expose(&mut self, base: BaseId) {
        if self.builder.bases.may_be_stack(base) {
            let offset = self.constant(0);
            self.add_at(base, offset, UseKind::Escape(Escape::Arithmetic));
        }
    }

    fn relate(&mut self, a: BaseId, b: BaseId) {
        if a != b && [a, b].iter().any(|&base| self.builder.bases.may_be_stack(base)) {
            let offset = self.constant(0);
            let other = self.add_at(a, offset, UseKind::Compared { other: self.id_after_next() });
            self.add_at(b, offset, UseKind::Compared { other });
        }
    }

    fn compare(&mut self, test: ValueId, predicate: Predicate, a: ValueId, b: ValueId) {
        self.observe_sum(a);
        self.observe_sum(b);
        let constant = [a, b].iter().find_map(|&side| self.builder.body.values.as_constant(side));
        if !predicate.is_ordering() {
            return;
        }
        let sides = [a, b].map(|side| self.addresses_in(&self.builder.linears[side]));
        if constant.is_some_and(|it| (-LARGEST_OVERLAP_TEST..=LARGEST_OVERLAP_TEST).contains(&it)) {
            // The sign of a distance, or its length from a global mark, measures the stack and is no test of overlap.
            let is_signed =
                matches!(predicate, Predicate::Less { signed: true, .. } | Predicate::Greater { signed: true, .. });
            for (side, addresses) in [a, b].into_iter().zip(sides) {
                if addresses.len() > 1 && (is_signed || addresses.iter().any(|&(base, _)| self.is_global_load(base))) {
                    self.use_sum(&self.builder.linears[side].clone());
                }
            }
            return;
        }
        if let ([(left, 1)], [(right, 1)]) = (&sides[0][..], &sides[1][..]) {
            // Order among distinct objects means nothing, except to code that measures the stack's depth.
            if !self.overlap_tests.contains(&test) || self.is_global_load(*left) || self.is_global_load(*right) {
                self.relate(*left, *right);
            }
        } else if self.ty(a) != Type::Pointer {
            self.compute_with(a);
            self.compute_with(b);
        }
    }

    fn is_global_load(&self, base: BaseId) -> bool {
        let Origin::Loaded { instruction } = self.builder.bases.origin(base) else { return false };
        let result = self.builder.results.get(&instruction);
        matches!(result, Some(&KnownResult::LoadedFrom(address)) if self.base(address) == BaseId::GLOBAL)
    }
}

/// Comparisons of addresses that are only one half of "do these two arrays overlap?".
pub fn overlap_tests(values: &crate::body::values::Values) -> rustc_hash::FxHashSet<ValueId> {
    let ordered_addresses = |test: ValueId| match values[test].definition {
        Definition::Compare(predicate, a, b) if predicate.is_ordering() && values[a].ty == Type::Pointer => {
            Some([a, b])
        }
        _ => None,
    };
    // Two arrays have four ends. With fewer, one address is tested against a range, such as the stack's.
    let has_four_ends = |halves: &[ValueId; 2]| match halves.map(ordered_addresses) {
        [Some(first), Some(second)] => !first.iter().any(|end| second.contains(end)),
        _ => false,
    };
    let halves = values.all.iter().filter_map(|value| match value.definition {
        Definition::Binary(Operator::And | Operator::Or, a, b) | Definition::Select(a, b, _)
            if value.ty == Type::Integer(1) =>
        {
            Some([a, b])
        }
        _ => None,
    });
    halves.filter(has_four_ends).flatten().collect()
}
