//! What a comparison says about its operands.

use super::{OFFSET_BITS, Range, least, modulus, most};
use colorstack_facts::body::values::Predicate;

/// Offsets between these keep their order when added to a stack address, with or without its tag.
const ORDERED_OFFSETS: (i128, i128) = (-4096, 1 << 55);

impl Range {
    /// Every `x` for which `x predicate y` holds for some member `y`.
    pub fn satisfying(self, predicate: Predicate, bits: u8) -> Option<Self> {
        let (low, high) = match predicate {
            Predicate::Equal => return Some(self),
            Predicate::Unequal => self.single().map_or((0, modulus(bits) - 1), |it| (it + 1, it + modulus(bits) - 1)),
            Predicate::Less { signed, strict } => {
                (least(bits, signed), self.viewed(bits, signed).high - i128::from(strict))
            }
            Predicate::Greater { signed, strict } => {
                (self.viewed(bits, signed).low + i128::from(strict), most(bits, signed))
            }
        };
        (low <= high).then(|| Self::between(low, high).wrapped(bits))
    }

    /// What this offset can be, if its address stands in the relation to that of `other`, from the same base.
    pub fn offset_satisfying(self, predicate: Predicate, other: Self) -> Option<Self> {
        if predicate.is_ordering() && !(self.is_ordered_offset() && other.is_ordered_offset()) {
            return Some(Self::full(OFFSET_BITS));
        }
        other.satisfying(as_signed(predicate), OFFSET_BITS)
    }

    /// `above - self`, given that `self predicate above`.
    pub fn gap(self, predicate: Predicate, above: Self, bits: u8) -> Option<Self> {
        let Predicate::Less { signed, strict } = predicate else { return Some(Self::full(bits)) };
        let gap = above.viewed(bits, signed).plus(self.viewed(bits, signed).negated());
        gap.clipped(strict.into(), gap.high).map(|gap| gap.wrapped(bits))
    }

    /// From `least` up to some member.
    #[must_use]
    pub fn up_to(self, least: i8, bits: u8) -> Self {
        Self::between(least.into(), self.viewed(bits, false).high).wrapped(bits)
    }

    pub(super) fn is_ordered_offset(self) -> bool {
        let offsets = self.viewed(OFFSET_BITS, true);
        ORDERED_OFFSETS.0 <= offsets.low && offsets.high <= ORDERED_OFFSETS.1
    }
}

pub(super) fn as_signed(predicate: Predicate) -> Predicate {
    match predicate {
        Predicate::Less { strict, .. } => Predicate::Less { signed: true, strict },
        Predicate::Greater { strict, .. } => Predicate::Greater { signed: true, strict },
        other => other,
    }
}
