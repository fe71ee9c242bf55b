//! LLVM's integer operations, wrapping. Where LLVM's result is undefined, the range is every number.

use super::{Range, gcd, modulus};
use colorstack_facts::body::values::{Cast, Operator};

impl Range {
    #[must_use]
    pub fn apply(self, operator: Operator, other: Self, bits: u8) -> Self {
        let result = match operator {
            Operator::Add => Some(self.plus(other)),
            Operator::Sub => Some(self.plus(other.negated())),
            Operator::Mul => self.times(other),
            Operator::Div { signed } => self.viewed(bits, signed).divided(other.viewed(bits, signed), bits),
            Operator::Rem { signed } => self.viewed(bits, signed).remainder(other.viewed(bits, signed)),
            Operator::And => Some(self.and(other, bits)),
            Operator::Or | Operator::Xor => Some(self.or(other, bits, operator == Operator::Xor)),
            Operator::ShiftLeft => other
                .shift_amounts(bits)
                .and_then(|(least, most)| self.times(Self::strided(1 << least, 1 << most, 1 << least))),
            Operator::ShiftRight { signed } => {
                other.shift_amounts(bits).map(|by| self.viewed(bits, signed).shifted_right(by))
            }
            Operator::Min { signed } | Operator::Max { signed } => {
                let (a, b) = (self.viewed(bits, signed), other.viewed(bits, signed));
                let pick = if operator == (Operator::Min { signed }) { i128::min } else { i128::max };
                let stride = gcd(gcd(a.step(), b.step()), a.low - b.low);
                Some(Self::strided(pick(a.low, b.low), pick(a.high, b.high), stride))
            }
        };
        result.map_or(Self::full(bits), |result| result.wrapped(bits))
    }

    #[must_use]
    pub fn cast(self, cast: Cast, from_bits: u8, bits: u8) -> Self {
        let unsigned = self.viewed(from_bits, false);
        let width = |number: i128| i128::from(128 - number.leading_zeros());
        let all = i128::from(from_bits);
        let result = match cast {
            Cast::Extend { signed } => self.viewed(from_bits, signed),
            Cast::Truncate => self,
            Cast::Zeros { total: false, .. } if unsigned.low == 0 => Self::full(bits),
            Cast::Zeros { leading: true, .. } => Self::between(all - width(unsigned.high), all - width(unsigned.low)),
            Cast::Zeros { .. } if unsigned.low == 0 => Self::between(0, all),
            Cast::Zeros { .. } => Self::between(0, width(unsigned.high) - 1),
            Cast::Ones => Self::between(0, width(unsigned.high)),
        };
        result.wrapped(bits)
    }

    /// Without wrapping.
    #[must_use]
    pub fn plus(self, other: Self) -> Self {
        let (low, high) = (self.low + other.low, self.high + other.high);
        let (coarse, fine) = if self.stride >= other.stride { (self, other) } else { (other, self) };
        let stride = gcd(self.stride.into(), other.stride.into());
        let band = i128::from(coarse.slack) + fine.high - fine.low;
        // An array inside each element keeps the elements' stride, unless the sum is of whole words anyway.
        if band + 1 < i128::from(coarse.stride) && stride % 8 != 0 {
            return Self::banded(low, high, coarse.stride.into(), band);
        }
        Self::banded(low, high, stride, i128::from(self.slack) + i128::from(other.slack))
    }

    #[must_use]
    pub fn negated(self) -> Self {
        Self { low: -self.high, high: -self.low, ..self }
    }

    pub(super) fn times(self, other: Self) -> Option<Self> {
        let product = |a: i128, b: i128| a.checked_mul(b).filter(|product| product.unsigned_abs() < 1 << 120);
        let corners = [(self.low, other.low), (self.low, other.high), (self.high, other.low), (self.high, other.high)];
        let [Some(a), Some(b), Some(c), Some(d)] = corners.map(|(a, b)| product(a, b)) else { return None };
        let corners = [a, b, c, d];
        let cross = [(self.step(), other.step()), (self.step(), other.low), (self.low, other.step())];
        let stride = cross.iter().try_fold(0, |stride, (a, b)| Some(gcd(stride, a.checked_mul(*b)?)))?;
        Some(Self::strided(*corners.iter().min()?, *corners.iter().max()?, stride))
    }

    fn divided(self, by: Self, bits: u8) -> Option<Self> {
        (by.low > 0 || by.high < 0 && (by.high < -1 || self.low > -modulus(bits) / 2)).then_some(())?;
        if let Some(by) = by.single().filter(|&by| by > 0 && self.step() % by == 0 && self.low % by == 0) {
            return Some(Self::strided(self.low / by, self.high / by, self.step() / by));
        }
        let corners = [self.low / by.low, self.low / by.high, self.high / by.low, self.high / by.high];
        Some(Self::between(*corners.iter().min()?, *corners.iter().max()?))
    }

    fn remainder(self, by: Self) -> Option<Self> {
        (by.low > 0).then_some(())?;
        if let Some(by) = by.single().filter(|&by| self.low >= 0 && self.low / by == self.high / by) {
            return Some(self.shifted(-(self.low / by * by)));
        }
        Some(Self::between(self.low.clamp(1 - by.high, 0), self.high.clamp(0, by.high - 1)))
    }

    fn and(self, other: Self, bits: u8) -> Self {
        let (a, b) = (self.viewed(bits, false), other.viewed(bits, false));
        let (value, mask) = match (a.single(), b.single()) {
            (Some(a), Some(b)) => return Self::exactly(a & b),
            (Some(0), _) | (_, Some(0)) => return Self::exactly(0),
            (Some(mask), _) => (b, mask),
            (_, Some(mask)) => (a, mask),
            _ => return Self::strided(0, a.high.min(b.high), a.alignment().max(b.alignment())),
        };
        // A mask of adjacent ones takes a remainder and rounds it down.
        let (unit, period) = (mask & -mask, mask + (mask & -mask));
        let stride = unit.max(value.alignment());
        if period & (period - 1) == 0 && value.low / period == value.high / period {
            return Self::strided(
                value.low & mask,
                value.high & mask,
                if value.low % stride == 0 { stride } else { unit },
            );
        }
        Self::strided(0, mask.min(value.high), stride)
    }

    fn or(self, other: Self, bits: u8, exclusive: bool) -> Self {
        let (a, b) = (self.viewed(bits, false), other.viewed(bits, false));
        let ones = (1 << (128 - a.high.max(b.high).leading_zeros())) - 1;
        match (a.single(), b.single()) {
            (Some(a), Some(b)) => Self::exactly(if exclusive { a ^ b } else { a | b }),
            _ if b.high < a.alignment() || a.high < b.alignment() => a.plus(b),
            (_, Some(mask)) if exclusive && mask == ones => b.plus(a.negated()),
            _ => Self::between(if exclusive { 0 } else { a.low.max(b.low) }, ones.min(a.high + b.high)),
        }
    }

    /// The largest power of two that divides every member.
    fn alignment(self) -> i128 {
        1 << gcd(self.step(), self.low).trailing_zeros().min(63)
    }

    fn shift_amounts(self, bits: u8) -> Option<(u32, u32)> {
        let amounts = self.viewed(bits, false);
        (amounts.high < bits.into()).then_some((amounts.low as u32, amounts.high as u32))
    }

    fn shifted_right(self, (least, most): (u32, u32)) -> Self {
        if least == most && self.step() % (1 << least) == 0 {
            return Self::strided(self.low >> least, self.high >> least, self.step() >> least);
        }
        Self::between((self.low >> least).min(self.low >> most), (self.high >> least).max(self.high >> most))
    }
}
