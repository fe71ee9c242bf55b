//! Walks that go on where an earlier access left off, as the remainder of a vectorised or unrolled loop does.
//!
//! That access was inside, or it would have faulted. So a walk beside it starts no further out than a guard.

use super::Walk;
use super::collect::Collector;
use super::walks::{GRANULE, Step};
use crate::body::values::{Definition, Operator, Predicate, Type};
use crate::ids::{BaseId, BlockId, ValueId};
use crate::terms::Linear;
use rustc_hash::FxHashMap;

const MOST_CASES: usize = 16;
/// How many dominators are searched for an access and for equalities.
const FURTHEST_BACK: usize = 16;
const OFFSET: Type = Type::Integer(64);

pub type StepsByBlock<'s> = FxHashMap<(BlockId, BaseId), Vec<&'s Step>>;

impl Collector<'_> {
    /// The same walk, with only those starts left to be proven that follow no access. `first` is its lowest address.
    pub fn resumed(&mut self, walk: &Walk, first: ValueId, entry: BlockId, steps: &StepsByBlock) -> Option<Walk> {
        let (base, mut resumed) = (self.base(first), Walk { resumes: true, ..walk.clone() });
        let (mut pending, mut fresh) = (vec![(entry, self.builder.linears[first].clone())], Vec::new());
        for _ in 0..MOST_CASES {
            let Some((block, start)) = pending.pop() else { break };
            if let Some((beyond, probe)) = self.anchor(walk, base, &start, block, steps) {
                resumed.reach = resumed.reach.max(beyond);
                resumed.probes.push(probe);
            } else if let Some(cases) = self.cases(&start) {
                pending.extend(cases);
            } else {
                fresh.push((block, start));
            }
        }
        (pending.is_empty() && resumed.probes.len() > walk.probes.len()).then_some(())?;
        let starts = fresh.iter().map(|(block, start)| {
            let address = self.address_of(start, base)?;
            Some(self.builder.term(address, *block))
        });
        let starts = starts.collect::<Option<_>>()?;
        resumed.start = self.builder.join(starts, 64);
        Some(resumed)
    }

    /// An access that has run by the end of the block, and how far beyond it the walk's first iteration reaches.
    fn anchor(
        &self,
        walk: &Walk,
        base: BaseId,
        start: &Linear,
        block: BlockId,
        steps: &StepsByBlock,
    ) -> Option<(u64, u32)> {
        let (cfg, linears) = (&self.builder.body.cfg, &self.builder.linears);
        let above = || std::iter::successors(Some(block), |&it| cfg[it].dominator).take(FURTHEST_BACK);
        let is_exact = |side| self.ty(side).bits() == 64 && (self.builder.is_steady(side) || self.base(side) == base);
        let equalities = (above().flat_map(|it| self.builder.established(it)))
            .filter(|it| it.predicate == Predicate::Equal && is_exact(it.left) && is_exact(it.right));
        let zeros: Vec<_> = equalities.map(|it| linears[it.left].plus(-1, &linears[it.right], OFFSET)).collect();
        let beyond = |earlier: &Step| {
            let apart = start.plus(-1, &linears[earlier.address], OFFSET);
            let apart = i128::from(constant_given(&apart, &zeros)?);
            u64::try_from((apart + i128::from(walk.span) - i128::from(earlier.size)).max(-apart).max(0)).ok()
        };
        let earlier = above().filter_map(|it| steps.get(&(it, base))).flat_map(|it| it.iter().rev().take(MOST_CASES));
        let nearest = earlier.filter_map(|step| Some((beyond(step)?, step.instruction))).min()?;
        Some(nearest).filter(|&(beyond, _)| beyond < walk.span + GRANULE as u64)
    }

    /// Splits a sum on its latest phi, unless that closes a cycle or another summand comes after it.
    fn cases(&self, sum: &Linear) -> Option<Vec<(BlockId, Linear)>> {
        let (values, cfg) = (&self.builder.body.values, &self.builder.body.cfg);
        let phis = sum.summands.iter().filter(|&&(atom, _)| !values.phi_inputs(atom).is_empty());
        let &(phi, times) = phis.max_by_key(|&&(atom, _)| (cfg.position(values[atom].home), atom))?;
        let rest = sum.plus(times.wrapping_neg(), &Linear::atom(phi), OFFSET);
        let case = |&(from, input): &(BlockId, ValueId)| {
            let is_known = |&(atom, _): &(ValueId, i64)| cfg.dominates(values[atom].home, from);
            rest.summands.iter().all(is_known).then(|| (from, rest.plus(times, &self.builder.linears[input], OFFSET)))
        };
        let heads_loop =
            values.phi_inputs(phi).iter().any(|&(from, _)| cfg[from].successors.contains(&values[phi].home))
                && cfg.closes_cycle(values[phi].home);
        let merges_bases = self.ty(phi) == Type::Pointer && self.builder.bases.is_defined_by(phi);
        (!heads_loop && !merges_bases).then_some(())?;
        values.phi_inputs(phi).iter().map(case).collect()
    }

    /// A value for a sum that is one pointer from the base, plus numbers.
    fn address_of(&mut self, sum: &Linear, base: BaseId) -> Option<ValueId> {
        let (pointers, numbers): (Vec<(ValueId, i64)>, Vec<_>) =
            sum.summands.iter().partition(|it| self.ty(it.0) != OFFSET);
        let [(mut address, 1)] = pointers[..] else { return None };
        (self.ty(address) == Type::Pointer && self.base(address) == base).then_some(())?;
        let one = self.builder.make(Definition::Constant(1), OFFSET);
        for (number, times) in numbers.into_iter().chain([(one, sum.constant)]) {
            let times = self.builder.make(Definition::Constant(times), OFFSET);
            let bytes = self.builder.make(Definition::Binary(Operator::Mul, number, times), OFFSET);
            address = self.builder.make(Definition::Offset(address, bytes), Type::Pointer);
        }
        Some(address)
    }
}

/// The value of a sum that is a constant, or that differs from one by a multiple of one of the `zeros`.
fn constant_given(sum: &Linear, zeros: &[Linear]) -> Option<i64> {
    let Some(&(atom, times)) = sum.summands.first() else { return Some(sum.constant) };
    zeros.iter().find_map(|zero| {
        let &(_, own) = zero.summands.iter().find(|summand| summand.0 == atom)?;
        let rest = sum.plus(times.checked_div(own)?.wrapping_neg(), zero, OFFSET);
        rest.summands.is_empty().then_some(rest.constant)
    })
}
