//! Each value as a sum of multiples of others, exact modulo its width.

use crate::body::values::{Cast, Definition, Operator, Type, Values};
use crate::ids::ValueId;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

const MOST_SUMMANDS: usize = 5;
const LONGEST_INCREMENT: usize = 16;

/// Sorted by value; no factor is 0.
pub type Summands = SmallVec<[(ValueId, i64); 2]>;

#[derive(Clone, Debug, Default)]
pub struct Linear {
    pub summands: Summands,
    pub constant: i64,
    /// A summand dropped out on the way, so the sum says more than the expression does.
    pub cancelled: bool,
}

#[derive(Default)]
pub struct Linears {
    forms: Vec<Linear>,
    /// For every value: how many of its low bits are surely 0.
    low_zeros: Vec<u32>,
    /// Integers that may differ from the pointers that they are made from.
    maskable: FxHashSet<ValueId>,
}

impl Linear {
    pub fn atom(value: ValueId) -> Self {
        Self { summands: SmallVec::from_elem((value, 1), 1), ..Self::default() }
    }

    /// `self + factor * other`.
    #[must_use]
    pub fn plus(&self, factor: i64, other: &Self, ty: Type) -> Self {
        let mut sum = self.clone();
        sum.constant = ty.sign_extend(sum.constant.wrapping_add(other.constant.wrapping_mul(factor)));
        sum.cancelled |= other.cancelled;
        for &(value, times) in &other.summands {
            let times = times.wrapping_mul(factor);
            match sum.summands.binary_search_by_key(&value, |summand| summand.0) {
                Ok(at) => {
                    sum.summands[at].1 = sum.summands[at].1.wrapping_add(times);
                    sum.cancelled = true;
                }
                Err(at) => sum.summands.insert(at, (value, times)),
            }
        }
        sum.summands.iter_mut().for_each(|summand| summand.1 = ty.sign_extend(summand.1));
        sum.summands.retain(|summand| summand.1 != 0);
        sum
    }

    /// The summands with the first factor positive, and the sign that gives them back.
    pub fn key(&self) -> (Summands, i64) {
        let sign = self.summands.first().map_or(1, |first| first.1.signum());
        (self.summands.iter().map(|&(value, times)| (value, times.wrapping_mul(sign))).collect(), sign)
    }

    pub fn is_atom(&self, value: ValueId) -> bool {
        self.summands.as_slice() == [(value, 1)]
    }
}

impl std::ops::Index<ValueId> for Linears {
    type Output = Linear;

    fn index(&self, value: ValueId) -> &Linear {
        &self.forms[value.index()]
    }
}

impl Linears {
    pub fn new(maskable: FxHashSet<ValueId>) -> Self {
        Self { maskable, ..Self::default() }
    }

    /// Covers the values made since the last call.
    pub fn extend(&mut self, values: &mut Values, cfg: &crate::body::cfg::Cfg) {
        while self.forms.len() < values.all.len() {
            let value = ValueId::new(self.forms.len());
            self.low_zeros.push(self.find_low_zeros(values, value).min(64));
            let form = self.find_form(values, value, cfg).filter(|form| form.summands.len() <= MOST_SUMMANDS);
            self.forms.push(form.unwrap_or_else(|| Linear::atom(value)));
        }
    }

    /// An `or` that only sets bits known to be 0 is an addition, whatever its flags say.
    pub fn is_addition(&self, values: &Values, a: ValueId, b: ValueId) -> bool {
        values.as_constant(b).is_some_and(|bits| 64 - bits.leading_zeros() <= self.low_zeros[a.index()])
    }

    /// The constant that a `mul` or `shl` multiplies its other operand by.
    pub fn scaling(values: &Values, value: ValueId) -> Option<(ValueId, i64)> {
        match values[value].definition {
            Definition::Binary(Operator::Mul, a, b) => {
                values.as_constant(b).map(|by| (a, by)).or_else(|| Some((b, values.as_constant(a)?)))
            }
            Definition::Binary(Operator::ShiftLeft, a, by) => {
                let by = values.as_constant(by).filter(|by| (0..i64::from(values[value].ty.bits())).contains(by))?;
                Some((a, 1 << by))
            }
            _ => None,
        }
    }

    fn find_form(&self, values: &mut Values, value: ValueId, cfg: &crate::body::cfg::Cfg) -> Option<Linear> {
        let ty = values[value].ty;
        if let Some((scaled, by)) = Self::scaling(values, value) {
            return Some(Linear::default().plus(by, &self[scaled], ty));
        }
        Some(match values[value].definition {
            Definition::Constant(constant) => Linear { constant, ..Linear::default() },
            Definition::Packed { .. } if self.maskable.contains(&value) => return None,
            Definition::Packed { pointer, .. } => Linear::default().plus(1, &self[pointer], ty),
            Definition::Binary(Operator::Add, a, b) | Definition::Offset(a, b) => self[a].plus(1, &self[b], ty),
            Definition::Binary(Operator::Sub, a, b) => self[a].plus(-1, &self[b], ty),
            Definition::Binary(Operator::Or, a, b) if self.is_addition(values, a, b) => self[a].plus(1, &self[b], ty),
            Definition::Binary(Operator::Xor, a, ones) if values.as_constant(ones) == Some(-1) => {
                self[ones].plus(-1, &self[a], ty)
            }
            // Rounding down, as before an unrolled loop, leaves a remainder that the next loop counts.
            Definition::Binary(Operator::And, a, mask) => {
                let low = !values.as_constant(mask)?;
                let plain = self[a].summands.iter().all(|&(atom, _)| values[atom].ty == ty);
                (plain && (1..4096).contains(&low) && low & (low + 1) == 0).then_some(())?;
                let low = values.constant(low, ty);
                let remainder = values.pure(Definition::Binary(Operator::And, a, low), ty, cfg);
                self[a].plus(-1, &Linear::atom(remainder), ty)
            }
            Definition::Cast(Cast::Truncate, wide) => {
                let mut sum = Linear { constant: ty.sign_extend(self[wide].constant), ..Linear::default() };
                for &(atom, times) in &self[wide].summands {
                    let Definition::Cast(Cast::Extend { .. }, narrow) = values[atom].definition else { return None };
                    sum = sum.plus(times, self.forms.get(narrow.index()).filter(|_| values[narrow].ty == ty)?, ty);
                }
                sum
            }
            _ => return None,
        })
    }

    fn find_low_zeros(&self, values: &Values, value: ValueId) -> u32 {
        let of = |operand: ValueId| match values.as_constant(operand) {
            Some(constant) => constant.trailing_zeros(),
            None => self.low_zeros.get(operand.index()).copied().unwrap_or(0),
        };
        if let Some((scaled, by)) = Self::scaling(values, value) {
            return of(scaled) + by.trailing_zeros();
        }
        match values[value].definition {
            Definition::Constant(_) => of(value),
            Definition::Binary(Operator::Add | Operator::Sub | Operator::Or, a, b) | Definition::Select(_, a, b) => {
                of(a).min(of(b))
            }
            Definition::Binary(Operator::And, a, b) => of(a).max(of(b)),
            Definition::Cast(Cast::Extend { .. } | Cast::Truncate, from) => of(from).min(values[from].ty.bits().into()),
            Definition::Phi(_) => {
                let of_input = |mut input: ValueId| {
                    let mut zeros = 64;
                    for _ in 0..LONGEST_INCREMENT {
                        match values[input].definition {
                            _ if input == value => return zeros,
                            Definition::Binary(Operator::Add | Operator::Sub, a, step) if input > value => {
                                (input, zeros) = (a, zeros.min(of(step)));
                            }
                            _ => break,
                        }
                    }
                    zeros.min(of(input))
                };
                values.sources(value).map(of_input).min().unwrap_or(0)
            }
            _ => 0,
        }
    }
}
