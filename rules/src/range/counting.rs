//! How often a loop can go round. A count is a range from 0; all 64-bit numbers stand for "no bound".

use super::order::as_signed;
use super::{Range, least, modulus, most};
use colorstack_facts::body::values::Predicate;
use colorstack_facts::terms::Counter;

const COUNT_BITS: u8 = 64;

impl Range {
    /// A counter that moves by `step` meets a bound at this distance exactly, if the step divides it.
    #[must_use]
    pub fn steps_to_cover(self, step: u64, bits: u8) -> Self {
        let distance = self.viewed(bits, false);
        count(distance.is_multiple_of(step).then(|| distance.high / i128::from(step)))
    }

    /// How often a counter that starts here can step while `counter predicate bound` holds before each step.
    #[must_use]
    pub fn steps_while(self, predicate: Predicate, bound: Self, step: i64, bits: u8) -> Self {
        let (signed, strict, mirrored) = match predicate {
            Predicate::Less { signed, strict } => (signed, strict, false),
            Predicate::Greater { signed, strict } => (signed, strict, true),
            _ => return count(None),
        };
        // Mirroring turns "greater" into "less".
        let (least, most) = (least(bits, signed), most(bits, signed));
        let view = |it: Self| {
            if mirrored { it.viewed(bits, signed).negated().shifted(least + most) } else { it.viewed(bits, signed) }
        };
        let (first, limit) = (view(self), view(bound).high - i128::from(strict));
        let step = if mirrored { -i128::from(step) } else { i128::from(step) };
        count(match step {
            _ if first.low > limit => Some(0),
            1.. => (limit + step <= most).then(|| (limit - first.low) / step + 1),
            // Moving away from the bound, it stops when it wraps, if that lands beyond the bound.
            ..0 => (least + step + modulus(bits) > limit).then(|| (first.high.min(limit) - least) / -step + 1),
            0 => None,
        })
    }

    /// The same for offsets from one stack address, whose addresses are compared.
    #[must_use]
    pub fn offset_steps_while(self, predicate: Predicate, bound: Self, step: i64) -> Self {
        let approaches = matches!(predicate, Predicate::Less { .. }) == (step > 0);
        let beyond = bound.shifted(step.into());
        match approaches && [self, bound, beyond].iter().all(|it| it.is_ordered_offset()) {
            true => self.steps_while(as_signed(predicate), bound, step, super::OFFSET_BITS),
            false => count(None),
        }
    }

    /// How many steps a counter that starts here can surely take without wrapping.
    pub fn headroom(self, counter: Counter) -> i128 {
        let first = self.viewed(counter.bits, counter.signed);
        match i128::from(counter.step) {
            0 => i128::MAX,
            step @ 1.. => (most(counter.bits, counter.signed) - first.high) / step,
            step => (least(counter.bits, counter.signed) - first.low) / step,
        }
    }

    /// This count, if the counter that was tested does not wrap within it.
    #[must_use]
    pub fn unless_wrapping(self, counter: Counter, first: Self) -> Self {
        count(self.most_steps().filter(|&steps| steps <= first.headroom(counter)))
    }

    #[must_use]
    pub fn one_step_fewer(self) -> Self {
        count(self.most_steps().map(|steps| (steps - 1).max(0)))
    }

    /// The values of a counter that starts here.
    #[must_use]
    pub fn sweep(self, step: i64, steps: Self, bits: u8) -> Self {
        let steps = steps.most_steps().unwrap_or(modulus(COUNT_BITS));
        match Self::between(0, steps).times(Self::exactly(step)) {
            Some(moved) => self.plus(moved).wrapped(bits),
            None => Self::full(bits),
        }
    }

    /// A sweep that does not go a whole turn, cut off at its `last` value.
    #[must_use]
    pub fn until(self, last: Self, rising: bool, bits: u8) -> Self {
        if self.high - self.low + self.step() >= modulus(bits) {
            return self;
        }
        let lasts =
            [-1, 0, 1].into_iter().filter_map(|turns| last.shifted(turns * modulus(bits)).clipped(self.low, self.high));
        let cut = match rising {
            true => lasts.map(|it| it.high).max().and_then(|high| self.clipped(self.low, high)),
            false => lasts.map(|it| it.low).min().and_then(|low| self.clipped(low, self.high)),
        };
        cut.unwrap_or(self).wrapped(bits)
    }

    fn most_steps(self) -> Option<i128> {
        Some(self.viewed(COUNT_BITS, false).high).filter(|&steps| steps < modulus(COUNT_BITS) - 1)
    }
}

fn count(most: Option<i128>) -> Range {
    most.filter(|&most| most < modulus(COUNT_BITS)).map_or(Range::full(COUNT_BITS), |most| Range::between(0, most))
}
