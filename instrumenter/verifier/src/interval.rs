//! The signed values that an integer of at most 64 bits may have.

use colorstack_llvm::ir::Opcode::{self, *};

/// From the first to the second, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval(pub i128, pub i128);

impl Interval {
    pub fn all(width: u32) -> Self {
        let half = 1 << (width.min(64) - 1);
        Self(-half, half - 1)
    }

    pub fn hull(self, other: Self) -> Self {
        Self(self.0.min(other.0), self.1.max(other.1))
    }

    pub fn fits(self, width: u32) -> bool {
        self.hull(Self::all(width)) == Self::all(width)
    }

    pub fn wrap(self, width: u32) -> Self {
        if self.fits(width) { self } else { Self::all(width) }
    }

    pub fn magnitude(self) -> u64 {
        u64::try_from(self.1.max(-self.0)).unwrap_or(u64::MAX)
    }

    /// The same bits without their sign.
    pub fn unsigned(self, width: u32) -> Self {
        let modulus = 1 << width;
        if self.0 < 0 && self.1 >= 0 { Self(0, modulus - 1) } else { self.each(|value| value.rem_euclid(modulus)) }
    }

    /// The result before it wraps, as AArch64 computes it; `None` when nothing is known.
    pub fn apply(self, opcode: Opcode, other: Self, width: u32) -> Option<Self> {
        let corners = |left: Self, f: fn(i128, i128) -> i128| {
            left.each(|value| f(value, other.0)).hull(left.each(|value| f(value, other.1)))
        };
        let (unsigned, is_shift, is_positive) =
            (self.unsigned(width), other.0 >= 0 && other.1 < width.into(), other.0 > 0);
        Some(match opcode {
            LLVMAdd => corners(self, |a, b| a + b),
            LLVMSub => corners(self, |a, b| a - b),
            LLVMMul => corners(self, |a, b| a * b),
            LLVMShl if is_shift => corners(self, |a, b| a << b),
            LLVMAShr if is_shift => corners(self, |a, b| a >> b),
            LLVMLShr if is_shift => corners(unsigned, |a, b| a >> b),
            LLVMSDiv if is_positive => corners(self, |a, b| a / b),
            LLVMUDiv if is_positive => corners(unsigned, |a, b| a / b),
            LLVMLShr | LLVMUDiv if self.0 >= 0 => Self(0, self.1),
            LLVMURem if is_positive => Self(0, other.1 - 1),
            LLVMSRem if is_positive => Self(1 - other.1, other.1 - 1),
            LLVMAnd if self.0.max(other.0) >= 0 => Self(0, unsigned.1.min(other.unsigned(width).1)),
            LLVMAnd | LLVMOr | LLVMXor => {
                let both = self.hull(other);
                let power = (both.1.max(-1 - both.0) as u128 + 1).next_power_of_two() as i128;
                Self(if both.0 < 0 { -power } else { 0 }, power - 1)
            }
            _ => return None,
        })
    }

    /// For a function that only rises or only falls.
    fn each(self, f: impl Fn(i128) -> i128) -> Self {
        let (a, b) = (f(self.0), f(self.1));
        Self(a.min(b), a.max(b))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_never_leave_their_interval() {
        type Operation = fn(i8, i8) -> i8;
        let operations: [(Opcode, Operation); 13] = [
            (LLVMAdd, i8::wrapping_add),
            (LLVMSub, i8::wrapping_sub),
            (LLVMMul, i8::wrapping_mul),
            (LLVMShl, |a, b| a.wrapping_shl(b as u32)),
            (LLVMAShr, |a, b| a.wrapping_shr(b as u32)),
            (LLVMLShr, |a, b| (a as u8).wrapping_shr(b as u32) as i8),
            (LLVMSDiv, |a, b| a.checked_div(b).unwrap_or(0)),
            (LLVMUDiv, |a, b| (a as u8).checked_div(b as u8).unwrap_or(0) as i8),
            (LLVMSRem, |a, b| a.checked_rem(b).unwrap_or(a)),
            (LLVMURem, |a, b| (a as u8).checked_rem(b as u8).map_or(a, |rest| rest as i8)),
            (LLVMAnd, |a, b| a & b),
            (LLVMOr, |a, b| a | b),
            (LLVMXor, |a, b| a ^ b),
        ];
        let starts = [-128, -65, -9, -3, -1, 0, 1, 2, 5, 14, 63, 122_i8];
        let ranges: Vec<_> = starts.iter().flat_map(|&low| [0, 1, 5].map(|length| low..=low + length)).collect();
        let interval = |range: &std::ops::RangeInclusive<i8>| Interval((*range.start()).into(), (*range.end()).into());
        for (opcode, compute) in operations {
            for (left, right) in ranges.iter().flat_map(|left| ranges.iter().map(move |right| (left, right))) {
                let Some(bound) = interval(left).apply(opcode, interval(right), 8).map(|it| it.wrap(8)) else {
                    continue;
                };
                for (a, b) in left.clone().flat_map(|a| right.clone().map(move |b| (a, b))) {
                    assert!((bound.0..=bound.1).contains(&compute(a, b).into()), "{opcode:?} {a} {b}: {bound:?}");
                }
            }
        }
    }
}
