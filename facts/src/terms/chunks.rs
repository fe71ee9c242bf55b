//! Terms for loops that work through a buffer in chunks: `n = read(fd, at, left); at += n; left -= n`.

use super::build::{Builder, KnownResult, Scope};
use super::linear::Linear;
use super::{Binary, Term, Unary};
use crate::body::values::{Definition, Operator, Predicate, Type};
use crate::ids::{BaseId, TermId, ValueId};

const MOST_PARTNERS: usize = 32;

impl Builder<'_> {
    /// The sum with a loop's phi put in terms of another that moves the opposite way: `at = first + size - left`.
    pub(super) fn conserved(&self, sum: &Linear, ty: Type) -> Option<Linear> {
        let (phi, times, equal) =
            sum.summands.iter().find_map(|&(phi, times)| Some((phi, times, self.by_partner(phi)?)))?;
        Some(sum.plus(times.wrapping_neg(), &Linear::atom(phi), ty).plus(times, &equal, ty))
    }

    /// Splits a summand that is at most some other value into that value and the gap, where that makes terms cancel.
    pub(super) fn by_bound(
        &mut self,
        sum: &Linear,
        ty: Type,
        own_base: Option<BaseId>,
        scope: Scope,
        depth: u8,
    ) -> Option<TermId> {
        let sum = Linear { cancelled: false, ..sum.clone() };
        let mut bounds = sum
            .summands
            .iter()
            .flat_map(|&(atom, times)| self.bounds(atom).into_iter().map(move |bound| (atom, times, bound)));
        let (atom, times, bound, rest) = bounds.find_map(|(atom, times, bound)| {
            let others = Linear { cancelled: false, ..sum.plus(times.wrapping_neg(), &Linear::atom(atom), ty) };
            let rest = others.plus(times, &self.linears[bound.most], ty);
            (rest.cancelled && self.body.values[atom].ty == ty).then_some((atom, times, bound, rest))
        })?;
        let (value, most) = (self.look(atom, scope, depth), self.look(bound.most, scope, depth));
        let mut gap = self.binary(Binary::Gap(Predicate::Less { signed: bound.signed, strict: false }), value, most);
        if bound.may_fail {
            let failure = self.add(Term::Constant(-1), ty.bits());
            let failure = self.add(Term::Unary(Unary::Satisfying(Predicate::Equal), failure), ty.bits());
            let (failed, one_more) =
                (self.binary(Binary::Meet, value, failure), self.with_constant(Operator::Add, most, 1));
            let after_failure = self.binary(Binary::Given, one_more, failed);
            gap = self.join(vec![gap, after_failure], ty.bits());
        }
        let (rest, gap) =
            (self.sum(&rest, ty, own_base, scope, depth + 1)?, self.with_constant(Operator::Mul, gap, times));
        Some(self.binary(Binary::Arithmetic(Operator::Sub), rest, gap))
    }

    fn bounds(&self, value: ValueId) -> Vec<Bound> {
        match self.body.values[value].definition {
            Definition::Binary(Operator::Min { signed }, a, b) => {
                [a, b].map(|most| Bound { most, signed, may_fail: false }).into()
            }
            Definition::Result { instruction, lane: 0 } => match self.results.get(&instruction) {
                Some(&KnownResult::UpTo { least, most, .. }) => {
                    vec![Bound { most, signed: false, may_fail: least < 0 }]
                }
                _ => Vec::new(),
            },
            _ => Vec::new(),
        }
    }

    /// What a phi equals, if it goes up by a varying amount on each iteration, and an integer phi down by as much.
    fn by_partner(&self, phi: ValueId) -> Option<Linear> {
        let (values, ty) = (&self.body.values, self.body.values[phi].ty);

        let (first, moved) = self.movement(phi).filter(|(_, moved)| moved.summands.iter().any(|it| it.1 > 0))?;
        let is_neighbour =
            |&other: &ValueId| values[other].home == values[phi].home && values[other].ty == Type::Integer(ty.bits());
        // The phis of a block are made one after the other.
        let near = phi.index().saturating_sub(MOST_PARTNERS)..values.all.len().min(phi.index() + MOST_PARTNERS);
        near.map(ValueId::new).filter(is_neighbour).find_map(|other| {
            let (size, shrunk) =
                self.movement(other).filter(|(_, shrunk)| shrunk.summands.iter().all(|it| it.1 < 0))?;
            let ratio = moved.summands[0].1.checked_div(shrunk.summands.first()?.1)?.wrapping_neg();
            let mismatch = moved.plus(ratio, &shrunk, ty);
            let done = self.linears[size].plus(-1, &Linear::atom(other), ty);
            (mismatch.summands.is_empty() && mismatch.constant == 0).then(|| self.linears[first].plus(ratio, &done, ty))
        })
    }

    /// The first value of a phi in the header of a loop with one back edge, and what is added to it on that edge.
    fn movement(&self, phi: ValueId) -> Option<(ValueId, Linear)> {
        let (value, cfg) = (self.body.values[phi], &self.body.cfg);
        let (of, &[a, b]) = (cfg.headed_by(value.home)?, self.body.values.phi_inputs(phi)) else { return None };
        let ((entry, first), (latch, next)) = if cfg.is_in(a.0, of) { (b, a) } else { (a, b) };
        let is_derived = value.ty != Type::Pointer || !self.bases.is_defined_by(phi);
        (is_derived && !cfg.is_in(entry, of) && cfg.is_in(latch, of))
            .then(|| (first, self.linears[next].plus(-1, &Linear::atom(phi), value.ty)))
    }
}

#[derive(Clone, Copy)]
struct Bound {
    most: ValueId,
    signed: bool,
    /// The value may be -1 instead.
    may_fail: bool,
}
