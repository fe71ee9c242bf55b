//! Sets of integers that wrap: an interval with a stride, taken modulo the width that each operation is given.

mod arithmetic;
mod counting;
mod growing;
mod order;
#[cfg(test)]
mod tests;

pub(crate) use growing::Growing;

/// The numbers `low + k * stride + j` up to `high`, for `k >= 0` and `0 <= j <= slack`. Never empty.
///
/// The slack keeps apart the fields of an array of structs when one of them is an array too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Range {
    pub low: i128,
    pub high: i128,
    /// 0 for a single number.
    stride: u64,
    slack: u64,
}

/// The width of offsets.
pub const OFFSET_BITS: u8 = 64;

impl Range {
    pub fn exactly(number: impl Into<i128>) -> Self {
        let number = number.into();
        Self { low: number, high: number, stride: 0, slack: 0 }
    }

    pub fn between(low: i128, high: i128) -> Self {
        Self::strided(low, high, 1)
    }

    pub fn full(bits: u8) -> Self {
        Self::between(0, modulus(bits) - 1)
    }

    pub fn single(self) -> Option<i128> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn is_multiple_of(self, divisor: u64) -> bool {
        self.slack == 0 && self.stride.is_multiple_of(divisor) && self.low.rem_euclid(divisor.into()) == 0
    }

    /// At least its members, unless they span more than `longest`.
    pub fn listed(self, longest: i128) -> Option<impl Iterator<Item = i128>> {
        (self.high - self.low <= longest).then(|| (self.low..=self.high).step_by(self.step().max(1) as usize))
    }

    /// The same set as signed or as unsigned numbers; all of them, if it runs over the end.
    #[must_use]
    pub fn viewed(self, bits: u8, signed: bool) -> Self {
        let least = least(bits, signed);
        let moved = self.moved_above(least, bits);
        if moved.high < least + modulus(bits) { moved } else { self.spread_over(least, bits) }
    }

    /// A range that holds both.
    #[must_use]
    pub fn join(self, other: Self, bits: u8) -> Self {
        let nearest = [0, -1, 1].map(|turns| other.shifted(turns * modulus(bits))).into_iter();
        let other = nearest.min_by_key(|it| it.high.max(self.high) - it.low.min(self.low)).unwrap_or(other);
        let stride = gcd(gcd(self.stride.into(), other.stride.into()), self.low - other.low);
        Self::banded(self.low.min(other.low), self.high.max(other.high), stride, self.slack.max(other.slack).into())
            .wrapped(bits)
    }

    /// A range that holds what both have; `None` when they have nothing in common.
    pub fn meet(self, other: Self, bits: u8) -> Option<Self> {
        let common = |turns| {
            let other = other.shifted(turns * modulus(bits));
            let (coarse, fine) = if self.step() >= other.step() { (self, other) } else { (other, self) };
            let clipped = coarse.clipped(fine.low, fine.high)?;
            fine.clipped(clipped.low, clipped.high).map(|_| clipped)
        };
        let met =
            [-1, 0, 1].into_iter().filter_map(common).map(|it| it.wrapped(bits)).reduce(|a, b| a.join(b, bits))?;
        [met, self, other].into_iter().min_by_key(|it| it.high - it.low)
    }

    /// The part between two numbers, without wrapping.
    pub fn clipped(self, low: i128, high: i128) -> Option<Self> {
        let (low, high) = (low.max(self.low), high.min(self.high));
        if self.stride <= 1 || (low, high) == (self.low, self.high) {
            return (low <= high).then(|| if self.stride <= 1 { Self::between(low, high) } else { self });
        }
        let (stride, slack) = (i128::from(self.stride), i128::from(self.slack));
        let first = self.low + (low - self.low - slack + stride - 1).div_euclid(stride).max(0) * stride;
        let last = self.low + (high - self.low).div_euclid(stride) * stride;
        (low <= high && first <= last).then(|| match first == last {
            true => Self::between(first.max(low), (last + slack).min(high)),
            false => Self::banded(first, last + slack, stride, slack),
        })
    }

    /// Whether `length` bytes from here and `other_length` bytes from there may share one. Neither wraps.
    pub fn overlaps(self, length: i128, other: Self, other_length: i128) -> bool {
        let apart = self.high + length <= other.low || other.high + other_length <= self.low;
        if apart || length == 0 || other_length == 0 {
            return false;
        }
        let period = gcd(self.stride.into(), other.stride.into());
        let ahead = (other.low - self.low).checked_rem_euclid(period).unwrap_or(0);
        ahead < length + i128::from(self.slack) || period - ahead < other_length + i128::from(other.slack)
    }

    #[must_use]
    pub fn shifted(self, by: i128) -> Self {
        Self { low: self.low + by, high: self.high + by, ..self }
    }

    pub(crate) fn strided(low: i128, high: i128, stride: i128) -> Self {
        Self::banded(low, high, stride, 0)
    }

    fn banded(low: i128, high: i128, stride: i128, slack: i128) -> Self {
        match u64::try_from(stride) {
            _ if low >= high => Self::exactly(low),
            Ok(narrow) if stride > slack + 1 && high - low >= stride => {
                let high = low + (high - low) / stride * stride + slack;
                Self { low, high, stride: narrow, slack: slack as u64 }
            }
            Ok(_) if slack == 0 && stride > 1 => Self::exactly(low),
            _ => Self { low, high, stride: 1, slack: 0 },
        }
    }

    /// What all differences between members are multiples of.
    fn step(self) -> i128 {
        if self.slack > 0 { 1 } else { self.stride.into() }
    }

    /// The form in which ranges are kept: less than one turn long, and starting among the signed numbers.
    fn wrapped(self, bits: u8) -> Self {
        if self.high - self.low + self.step() >= modulus(bits) && self.is_whole_turn(bits) {
            return self.spread_over(0, bits).moved_above(least(bits, true), bits);
        }
        self.moved_above(least(bits, true), bits)
    }

    fn is_whole_turn(self, bits: u8) -> bool {
        self.high - self.low >= modulus(bits) || modulus(bits) % self.step().max(1) == 0
    }

    /// Every number from `least` on that has the members' low bits.
    fn spread_over(self, least: i128, bits: u8) -> Self {
        let stride = gcd(self.step(), modulus(bits));
        let low = least + (self.low - least).rem_euclid(stride);
        Self::strided(low, low + modulus(bits) - stride, stride)
    }

    fn moved_above(self, least: i128, bits: u8) -> Self {
        self.shifted(least + ((self.low - least) & (modulus(bits) - 1)) - self.low)
    }
}

impl std::fmt::Display for Range {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.step() {
            0 => write!(formatter, "{}", self.low),
            1 => write!(formatter, "{}..={}", self.low, self.high),
            step => write!(formatter, "{}..={} by {step}", self.low, self.high),
        }
    }
}

fn modulus(bits: u8) -> i128 {
    1 << bits
}

fn least(bits: u8, signed: bool) -> i128 {
    if signed { -modulus(bits) / 2 } else { 0 }
}

fn most(bits: u8, signed: bool) -> i128 {
    least(bits, signed) + modulus(bits) - 1
}

fn gcd(a: i128, b: i128) -> i128 {
    match (a.abs(), b.abs()) {
        (1, _) | (_, 1) => 1,
        (a, 0) | (0, a) => a,
        (a, b) => gcd(b, a % b),
    }
}
