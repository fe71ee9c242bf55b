//! Terms for values whose parts are related, such as `start + (size - start)`: ranges of the parts alone say little.

use super::build::{Builder, Scope};
use super::conditions::is_plain_merge;
use super::linear::Linear;
use super::{Binary, Input, Term};
use crate::body::values::{Definition, Operator, Type};
use crate::ids::{BaseId, TermId, ValueId};

const MOST_CASES: usize = 4;
const DEEPEST_SPLIT: u8 = 4;

impl Builder<'_> {
    /// `None` when the sum knows no more than the expression.
    pub(super) fn by_sum(&mut self, value: ValueId, mut sum: Linear, scope: Scope, depth: u8) -> Option<TermId> {
        let ty = self.body.values[value].ty;
        let own_base = (ty == Type::Pointer).then(|| self.bases.of(value));
        if let Some(base) = own_base {
            let cancelled = sum.cancelled;
            sum = sum.plus(-1, &Linear::atom(self.bases.defining(base)?), ty);
            sum.cancelled = cancelled;
        }
        let numbers = sum.summands.iter().filter(|&&(atom, _)| self.body.values[atom].ty != Type::Pointer).count();
        let has_difference = own_base.is_none() && numbers < sum.summands.len();
        (sum.cancelled || has_difference || numbers > 1)
            .then(|| self.sum(&sum, Type::Integer(ty.bits()), own_base, scope, depth))?
    }

    pub(super) fn sum(
        &mut self,
        sum: &Linear,
        ty: Type,
        own_base: Option<BaseId>,
        scope: Scope,
        depth: u8,
    ) -> Option<TermId> {
        let factor = sum.summands.iter().fold(0, |factor, summand| greatest_divisor(factor, summand.1.unsigned_abs()));
        let factor = i64::try_from(factor).ok()?.max(1);
        let summands = sum.summands.iter().map(|&(atom, times)| (atom, times / factor)).collect();
        let reduced = Linear { summands, ..Linear::default() };

        let mut term =
            self.added_up(&reduced, ty, own_base, scope, depth).unwrap_or_else(|| self.add(Term::Any, ty.bits()));
        if let Some(cases) = self.by_cases(&reduced, ty, own_base, scope, depth) {
            term = self.binary(Binary::Meet, term, cases);
        }
        if let Some(bounded) =
            (depth <= DEEPEST_SPLIT).then(|| self.by_bound(&reduced, ty, own_base, scope, depth)).flatten()
        {
            term = self.binary(Binary::Meet, term, bounded);
        }
        term = self.constrained(term, &reduced, ty, None, scope, depth);
        term = self.with_constant(Operator::Mul, term, factor);
        Some(self.with_constant(Operator::Add, term, sum.constant))
    }

    fn added_up(
        &mut self,
        sum: &Linear,
        ty: Type,
        own_base: Option<BaseId>,
        scope: Scope,
        depth: u8,
    ) -> Option<TermId> {
        let values = &self.body.values;
        let (pointers, numbers): (Vec<(ValueId, i64)>, Vec<_>) =
            sum.summands.iter().partition(|it| values[it.0].ty == Type::Pointer);
        let mut parts: Vec<(TermId, i64)> = Vec::new();
        let parameter = |atom: ValueId| match values[atom].definition {
            Definition::Parameter(port) => Some(port.index),
            _ => None,
        };
        if !pointers.is_empty()
            && (ty.bits() != 64 || pointers.iter().fold(0i64, |sum, it| sum.wrapping_add(it.1)) != 0)
        {
            return None;
        }
        if let [(first, _), (second, times)] = pointers[..]
            && let Some((first, second)) = parameter(first).zip(parameter(second))
        {
            parts.push((self.add(Term::Input(Input::Distance(first, second)), 64), times));
        } else {
            for &(pointer, times) in &pointers {
                // Offsets are only known where the base is a real stack address.
                let base = self.bases.of(pointer);
                let is_stack = Some(base) == own_base || self.is_steady_slot(base);
                (is_stack && base == self.bases.of(pointers[0].0)).then_some(())?;
                parts.push((self.look(pointer, scope, depth), times));
            }
        }
        for (atom, times) in numbers {
            (self.body.values[atom].ty == ty).then_some(())?;
            parts.push((self.look(atom, scope, depth), times));
        }
        let zero = self.add(Term::Constant(0), ty.bits());
        Some(parts.into_iter().fold(zero, |total, (part, times)| {
            let part = self.with_constant(Operator::Mul, part, times);
            self.binary(Binary::Arithmetic(Operator::Add), total, part)
        }))
    }

    /// Splits on a phi that is merged after the other summands are known: each input may cancel against them.
    fn by_cases(
        &mut self,
        sum: &Linear,
        ty: Type,
        own_base: Option<BaseId>,
        scope: Scope,
        depth: u8,
    ) -> Option<TermId> {
        let (values, cfg) = (&self.body.values, &self.body.cfg);
        let &(phi, times) = sum.summands.iter().max_by_key(|&&(atom, _)| cfg.position(values[atom].home))?;
        let inputs = values.phi_inputs(phi).to_vec();
        let rest = sum.plus(times.wrapping_neg(), &Linear::atom(phi), ty);
        let known_before = |&(atom, _): &(ValueId, i64)| values[atom].home != values[phi].home;
        let splits = depth <= DEEPEST_SPLIT && inputs.len() <= MOST_CASES && is_plain_merge(self.body, phi);
        if !splits || rest.summands.is_empty() || !rest.summands.iter().all(known_before) {
            return None;
        }
        let rest = Linear { cancelled: false, ..rest };
        let cases: Vec<_> =
            inputs.iter().map(|&(block, input)| (block, rest.plus(times, &self.linears[input], ty))).collect();
        if !cases.iter().any(|(_, case)| case.cancelled) {
            return None;
        }
        let mut terms = Vec::new();
        for (block, case) in cases {
            let term = self.sum(&case, ty, own_base, Scope { block, ..scope }, depth + 1)?;
            terms.push(self.guarded(term, block));
        }
        Some(self.join(terms, ty.bits()))
    }
}

fn greatest_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_divisor(b, a % b) }
}
