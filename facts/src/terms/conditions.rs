//! The comparisons that hold in each block, because a branch above it tested them.

use super::linear::{Linear, Linears, Summands};
use crate::body::Body;
use crate::body::cfg::Cfg;
use crate::body::values::{Cast, Definition, Operator, Predicate, Type, Values};
use crate::ids::{BlockId, ValueId};
use rustc_hash::FxHashMap;

/// Limits that keep the work linear in the size of a function. Passing one only loses precision.
const MOST_PER_BRANCH: usize = 16;
const MOST_CANDIDATES: usize = 48;
const MOST_APPLIED: usize = 6;

#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    pub predicate: Predicate,
    pub left: ValueId,
    pub right: ValueId,
    /// The value that the program tests.
    pub tested: ValueId,
}

/// What a comparison says about one sum: `sign * sum + constant` is the `subject`.
#[derive(Clone, Copy)]
pub struct Constraint {
    pub block: BlockId,
    pub comparison: Comparison,
    pub subject: Subject,
    pub sign: i64,
    pub constant: i64,
}

#[derive(Clone, Copy)]
pub enum Subject {
    Left,
    /// What the left side is an extension of.
    Narrow {
        signed: bool,
    },
    /// The right side less the left.
    Gap,
}

pub struct Conditions {
    /// For every block: those that its entry establishes.
    pub established: Vec<Vec<Comparison>>,
    /// For every block: the nearest dominator, or itself, that establishes any.
    pub context: Vec<BlockId>,
    by_sum: FxHashMap<(Summands, Type), Vec<Constraint>>,
}

impl Comparison {
    #[must_use]
    pub fn swapped(self) -> Self {
        Self { predicate: self.predicate.swapped(), left: self.right, right: self.left, ..self }
    }
}

impl Conditions {
    pub fn new(body: &Body, linears: &Linears, is_steady: impl Fn(ValueId) -> bool) -> Self {
        let cfg = &body.cfg;
        let mut conditions = Self {
            established: vec![Vec::new(); cfg.blocks.len()],
            context: vec![Cfg::ENTRY; cfg.blocks.len()],
            by_sum: FxHashMap::default(),
        };
        for branch in &body.branches {
            let implied = conditions.implied(body, branch.condition, branch.holds);
            conditions.established[branch.block.index()].extend(implied);
        }
        for &block in &cfg.order {
            let established = conditions.established[block.index()].clone();
            let inherited = cfg[block].dominator.filter(|_| established.is_empty());
            conditions.context[block.index()] = inherited.map_or(block, |above| conditions.context[above.index()]);
            for comparison in established {
                conditions.index_sides(&body.values, linears, block, comparison);
                let Comparison { predicate, left, right, .. } = comparison;
                if body.values[left].ty != Type::Pointer
                    || !predicate.is_ordering() && is_steady(left) && is_steady(right)
                {
                    conditions.index_gap(&body.values, linears, block, comparison);
                }
            }
        }
        conditions
    }

    /// The nearest constraints on a sum that hold in a block.
    pub fn on(&self, summands: Summands, ty: Type, block: BlockId, cfg: &Cfg) -> Vec<Constraint> {
        let Some(all) = self.by_sum.get(&(summands, ty)) else { return Vec::new() };
        let earlier = &all[..all.partition_point(|it| cfg.position(it.block) <= cfg.position(block))];
        // The first tests in a function tend to dominate it, however many come between.
        let (first, rest) = earlier.split_at(earlier.len().min(MOST_APPLIED));
        let candidates = rest.iter().rev().take(MOST_CANDIDATES).chain(first.iter().rev());
        candidates.filter(|it| cfg.dominates(it.block, block)).take(MOST_APPLIED).copied().collect()
    }

    /// The comparisons that follow from a one-bit value being `holds`.
    pub fn implied(&self, body: &Body, tested: ValueId, holds: bool) -> Vec<Comparison> {
        let values = &body.values;
        let truth = |value| values.as_constant(value).map(|bit| bit != 0);
        let (mut found, mut pending) = (Vec::new(), vec![(tested, holds)]);
        for _ in 0..2 * MOST_PER_BRANCH {
            let Some((value, holds)) = pending.pop() else { break };
            match values[value].definition {
                Definition::Compare(predicate, left, right) => {
                    let predicate = if holds { predicate } else { predicate.negated() };
                    found.push(Comparison { predicate, left, right, tested });
                    if let Some(bit) = widened_bit(values, left)
                        && values.as_constant(right) == Some(0)
                        && !predicate.is_ordering()
                    {
                        pending.push((bit, predicate == Predicate::Unequal));
                    }
                }
                Definition::Binary(Operator::And, a, b) if holds => pending.extend([(a, true), (b, true)]),
                Definition::Binary(Operator::Or, a, b) if !holds => pending.extend([(a, false), (b, false)]),
                Definition::Binary(Operator::Xor, a, b) if truth(b) == Some(true) => pending.push((a, !holds)),
                Definition::Select(test, a, b) if truth(b) == Some(!holds) => {
                    pending.extend([(test, true), (a, holds)])
                }
                Definition::Select(test, a, b) if truth(a) == Some(!holds) => {
                    pending.extend([(test, false), (b, holds)])
                }
                Definition::Cast(Cast::Truncate, wide) => {
                    pending.extend(widened_bit(values, wide).map(|bit| (bit, holds)))
                }
                Definition::Phi(_) => {
                    let mut possible =
                        values.phi_inputs(value).iter().filter(|&&(_, input)| truth(input) != Some(!holds));
                    if let (Some(&(from, input)), None) = (possible.next(), possible.next())
                        && is_plain_merge(body, value)
                    {
                        pending.push((input, holds));
                        found.extend(self.on_the_way(&body.cfg, from, values[value].home));
                    }
                }
                _ => {}
            }
        }
        found.truncate(MOST_PER_BRANCH);
        found
    }

    /// What holds in `from`, but not yet where the ways to `merge` part.
    fn on_the_way(&self, cfg: &Cfg, from: BlockId, merge: BlockId) -> Vec<Comparison> {
        std::iter::successors(Some(from), |&block| cfg[block].dominator)
            .take_while(|&block| Some(block) != cfg[merge].dominator)
            .take(MOST_PER_BRANCH)
            .flat_map(|block| self.established[block.index()].iter().copied())
            .collect()
    }

    fn index_sides(&mut self, values: &Values, linears: &Linears, block: BlockId, comparison: Comparison) {
        for side in [comparison, comparison.swapped()] {
            self.index(&linears[side.left], values[side.left].ty, Subject::Left, block, side);
            if let Definition::Cast(Cast::Extend { signed }, narrow) = values[side.left].definition {
                self.index(&linears[narrow], values[narrow].ty, Subject::Narrow { signed }, block, side);
            }
        }
    }

    fn index_gap(&mut self, values: &Values, linears: &Linears, block: BlockId, comparison: Comparison) {
        let rising =
            if matches!(comparison.predicate, Predicate::Greater { .. }) { comparison.swapped() } else { comparison };
        let (left, right) = (&linears[rising.left], &linears[rising.right]);
        if !left.summands.is_empty() && !right.summands.is_empty() {
            let ty = Type::Integer(values[rising.left].ty.bits());
            self.index(&right.plus(-1, left, ty), ty, Subject::Gap, block, rising);
        }
    }

    fn index(&mut self, sum: &Linear, ty: Type, subject: Subject, block: BlockId, comparison: Comparison) {
        let (summands, sign) = sum.key();
        if !summands.is_empty() {
            let constraint = Constraint { block, comparison, subject, sign, constant: sum.constant };
            self.by_sum.entry((summands, ty)).or_default().push(constraint);
        }
    }
}

/// A phi whose inputs were all computed since its dominator last ran.
pub fn is_plain_merge(body: &Body, phi: ValueId) -> bool {
    let (cfg, block) = (&body.cfg, body.values[phi].home);
    let inputs = body.values.phi_inputs(phi);
    // The phi for the ways into a loop lives in a block that is not its inputs' successor.
    inputs.first().is_some_and(|&(from, _)| cfg[from].successors.contains(&block)) && !cfg.closes_cycle(block)
}

fn widened_bit(values: &Values, mut value: ValueId) -> Option<ValueId> {
    while let Definition::Cast(Cast::Extend { .. }, narrow) = values[value].definition {
        if values[narrow].ty == Type::Integer(1) {
            return Some(narrow);
        }
        value = narrow;
    }
    None
}
