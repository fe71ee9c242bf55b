//! Signed intervals over wrapping integers of at most 64 bits.

use crate::ir::Opcode::{self, *};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub low: i128,
    pub high: i128,
}

impl Interval {
    pub fn exactly(value: i128) -> Self {
        Self { low: value, high: value }
    }

    pub fn up_to(high: i128) -> Self {
        Self { low: 0, high }
    }

    pub fn any(width: u32) -> Self {
        Self { low: -1 << (width - 1), high: (1 << (width - 1)) - 1 }
    }

    /// The largest absolute value.
    pub fn magnitude(self) -> u64 {
        self.low.unsigned_abs().max(self.high.unsigned_abs()).try_into().unwrap_or(u64::MAX)
    }

    pub fn join(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn widened_by(self, distance: u64) -> Self {
        Self { low: self.low - i128::from(distance), high: self.high + i128::from(distance) }
    }

    /// What the values are once they are held in `width` bits.
    pub fn wrapped(self, width: u32) -> Self {
        let any = Self::any(width);
        if any.join(self) == any { self } else { any }
    }

    /// The same bits, read without a sign.
    pub fn unsigned(self, width: u32) -> Self {
        match (self.low >= 0, self.high < 0) {
            (true, _) => self,
            (_, true) => Self { low: self.low + (1 << width), high: self.high + (1 << width) },
            _ => Self::up_to((1 << width) - 1),
        }
    }

    pub fn min(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.min(other.high) }
    }

    pub fn max(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.max(other.high) }
    }

    pub fn binary(self, opcode: Opcode, other: Self, width: u32) -> Self {
        let constant = (other.low == other.high).then_some(other.low);
        let shift = constant.filter(|amount| (0..width.into()).contains(amount));
        let divisor = constant.filter(|&divisor| divisor > 0);
        let result = match (opcode, shift, divisor) {
            (LLVMAdd, ..) => Self { low: self.low + other.low, high: self.high + other.high },
            (LLVMSub, ..) => Self { low: self.low - other.high, high: self.high - other.low },
            (LLVMMul, ..) => self.times(other.low).join(self.times(other.high)),
            (LLVMShl, Some(amount), _) => self.times(1 << amount),
            (LLVMAShr, Some(amount), _) => self.map(|value| value >> amount),
            (LLVMLShr, Some(amount), _) => self.unsigned(width).map(|value| value >> amount),
            (LLVMSDiv, _, Some(divisor)) => self.map(|value| value / divisor),
            (LLVMUDiv, _, Some(divisor)) => self.unsigned(width).map(|value| value / divisor),
            (LLVMURem, _, Some(divisor)) => Self::up_to(divisor - 1),
            (LLVMSRem, _, Some(divisor)) => Self::exactly(0).widened_by(divisor as u64 - 1),
            (LLVMLShr, ..) if self.low >= 0 => Self::up_to(self.high),
            (LLVMAnd, ..) if self.low >= 0 || other.low >= 0 => {
                Self::up_to(self.unsigned(width).high.min(other.unsigned(width).high))
            }
            (LLVMAnd | LLVMOr | LLVMXor, ..) => self.join(other).whole_bits(),
            _ => Self::any(width),
        };
        result.wrapped(width)
    }

    fn times(self, factor: i128) -> Self {
        Self::exactly(self.low * factor).join(Self::exactly(self.high * factor))
    }

    fn map(self, rising: impl Fn(i128) -> i128) -> Self {
        Self { low: rising(self.low), high: rising(self.high) }
    }

    /// Everything that needs no more bits than these values do.
    fn whole_bits(self) -> Self {
        let bits = 128 - self.high.max(!self.low).max(0).leading_zeros();
        Self { low: if self.low < 0 { -1 << bits } else { 0 }, high: (1 << bits) - 1 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WIDTH: u32 = 4;

    fn intervals() -> impl Iterator<Item = Interval> {
        (-8..8).flat_map(|low| (low..8).map(move |high| Interval { low, high }))
    }

    /// What the processor yields, also where IR would say poison.
    fn compute(opcode: Opcode, left: i128, right: i128) -> i128 {
        let (unsigned_left, unsigned_right) = (left & 15, right & 15);
        let result = match opcode {
            LLVMAdd => left + right,
            LLVMSub => left - right,
            LLVMMul => left * right,
            LLVMShl => left << (right & 3),
            LLVMAShr => left >> (right & 3),
            LLVMLShr => unsigned_left >> (right & 3),
            LLVMSDiv => left.checked_div(right).unwrap_or(0),
            LLVMUDiv => unsigned_left.checked_div(unsigned_right).unwrap_or(0),
            LLVMSRem => left.checked_rem(right).unwrap_or(left),
            LLVMURem => unsigned_left.checked_rem(unsigned_right).unwrap_or(left),
            LLVMAnd => left & right,
            LLVMOr => left | right,
            _ => left ^ right,
        };
        (result + 8).rem_euclid(16) - 8
    }

    #[test]
    fn every_result_lies_in_its_interval() {
        let arithmetic = [LLVMAdd, LLVMSub, LLVMMul, LLVMSDiv, LLVMUDiv, LLVMSRem, LLVMURem];
        for opcode in arithmetic.into_iter().chain([LLVMShl, LLVMAShr, LLVMLShr, LLVMAnd, LLVMOr, LLVMXor]) {
            for (left, right) in intervals().flat_map(|left| intervals().map(move |right| (left, right))) {
                let claimed = left.binary(opcode, right, WIDTH);
                for (a, b) in (left.low..=left.high).flat_map(|a| (right.low..=right.high).map(move |b| (a, b))) {
                    let result = compute(opcode, a, b);
                    assert!((claimed.low..=claimed.high).contains(&result), "{opcode:?} {a} {b}: {claimed:?}");
                }
            }
        }
    }
}
