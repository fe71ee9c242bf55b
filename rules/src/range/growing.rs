//! A range as a lattice value that is sure to stop growing.

use super::{Range, modulus};
use std::cmp::Ordering;

/// Each is `2^n`: a bound that keeps moving jumps to the next.
const THRESHOLDS: [u8; 9] = [4, 7, 8, 15, 16, 31, 32, 48, 63];
/// Jumps before giving up, which outlasts both bounds and the stride.
const MOST_JUMPS: i16 = 48;

#[derive(Clone, Copy, Debug)]
pub struct Growing {
    pub range: Range,
    bits: u8,
    /// How many more times it may grow exactly, before it is widened.
    delay: i16,
}

impl Growing {
    /// For a value on no cycle of its own, which grows only as often as its operands do.
    pub fn exact(range: Range, bits: u8) -> Self {
        Self::widened_after(range, bits, i16::MAX)
    }

    pub fn widened_after(range: Range, bits: u8, delay: i16) -> Self {
        Self { range, bits, delay }
    }

    #[must_use]
    pub fn as_exact(&self) -> Self {
        Self::exact(self.range, self.bits)
    }

    fn widened(self, joined: Range) -> Range {
        let above = |bound: i128| THRESHOLDS.iter().map(|&it| modulus(it)).find(|&it| it > bound);
        let (old, stride) = (self.range, joined.step().max(1));
        let high = if joined.high > old.high { above(joined.high).map(|it| it - 1) } else { Some(joined.high) };
        let low = match joined.low {
            low if low >= old.low => Some(low),
            0.. => Some(0),
            -1 => Some(-1),
            low => above(-low - 1).map(|it| -it),
        };
        match low.zip(high).filter(|_| self.delay > -MOST_JUMPS) {
            Some((low, high)) => {
                Range::strided(joined.low - (joined.low - low) / stride * stride, high, stride).wrapped(self.bits)
            }
            None => Range::full(self.bits),
        }
    }
}

impl ascent::Lattice for Growing {
    fn meet_mut(&mut self, other: Self) -> bool {
        let met = self.range.meet(other.range, self.bits).unwrap_or(self.range);
        std::mem::replace(&mut self.range, met) != met
    }

    fn join_mut(&mut self, other: Self) -> bool {
        if self.range == other.range {
            return false;
        }
        let joined = self.range.join(other.range, self.bits);
        if joined == self.range {
            return false;
        }
        self.range = if self.delay > 0 { joined } else { self.widened(joined) };
        self.delay = self.delay.saturating_sub(1);
        true
    }
}

impl PartialEq for Growing {
    fn eq(&self, other: &Self) -> bool {
        self.range == other.range
    }
}

impl Eq for Growing {}

impl std::hash::Hash for Growing {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.range.hash(state);
    }
}

impl PartialOrd for Growing {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        let holds = |outer: &Self, inner: &Self| outer.range.join(inner.range, self.bits) == outer.range;
        match (holds(self, other), holds(other, self)) {
            _ if self == other => Some(Ordering::Equal),
            (true, false) => Some(Ordering::Greater),
            (false, true) => Some(Ordering::Less),
            _ => None,
        }
    }
}
