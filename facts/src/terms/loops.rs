//! Values that move by a constant on each iteration, and how many iterations the loop's tests allow.

use super::build::{Builder, Scope};
use super::conditions::{Comparison, Conditions};
use super::linear::Linears;
use super::{Binary, Counter, Term, Unary, is_short_step};
use crate::body::Body;
use crate::body::values::{Cast, Definition, Operator, Type};
use crate::ids::{BlockId, LoopId, TermId, ValueId};
use rustc_hash::FxHashMap;

const MOST_TESTS: usize = 8;
const DEEPEST_EXPRESSION: u8 = 12;

pub(super) struct Loops {
    /// For every loop: comparisons that hold whenever it goes round again.
    tests: Vec<Vec<(BlockId, Comparison)>>,
    sweeps: FxHashMap<(ValueId, Scope), Option<TermId>>,
    /// How many sweeps are being worked out, one inside the other.
    nesting: u8,
}

/// On iteration `k`, a value is `first + k * step`, for as long as none of the `counters` has wrapped.
#[derive(Clone)]
pub struct Progression {
    pub first: ValueId,
    pub step: i64,
    /// Each with its own first value.
    pub counters: Vec<(ValueId, Counter)>,
}

impl Loops {
    pub fn new(body: &Body, conditions: &Conditions) -> Self {
        let cfg = &body.cfg;
        let mut tests = vec![Vec::new(); cfg.loops.len()];
        for &block in cfg.order.iter().rev() {
            let Some(id) = cfg[block].innermost_loop.filter(|&id| block != cfg.header(id)) else { continue };
            let established = &conditions.established[block.index()];
            if !established.is_empty() && cfg.runs_every_iteration(block, id) {
                tests[id.index()].extend(established.iter().map(|&comparison| (block, comparison)));
            }
        }
        for tests in tests.iter_mut().filter(|tests| tests.len() > MOST_TESTS) {
            tests.drain(MOST_TESTS / 2..tests.len() - MOST_TESTS / 2);
        }
        Self { tests, sweeps: FxHashMap::default(), nesting: 0 }
    }
}

impl Builder<'_> {
    pub fn progression(&mut self, value: ValueId, of: LoopId) -> Option<Progression> {
        self.progression_within(value, of, DEEPEST_EXPRESSION)
    }

    /// `to - from`, of two integers or of two addresses.
    pub fn difference(&mut self, to: ValueId, from: ValueId) -> ValueId {
        let ty = Type::Integer(self.body.values[to].ty.bits());
        let [to, from] = [to, from].map(|value| match self.body.values[value].ty {
            Type::Pointer => self.make(Definition::Packed { instruction: u32::MAX, operand: 0, pointer: value }, ty),
            Type::Integer(_) => value,
        });
        self.make(Definition::Binary(Operator::Sub, to, from), ty)
    }

    /// The values of a phi that counts, as far as its loop's tests bound them.
    pub(super) fn swept(&mut self, phi: ValueId, scope: Scope) -> Option<TermId> {
        let (cfg, header, turning) = (&self.body.cfg, self.body.values[phi].home, scope.turning);
        let of = cfg.headed_by(header)?;
        // Only the last test that this iteration has passed matters. One on the back edge has nothing after it.
        let tested_in = self.loops.tests[of.index()].iter().map(|test| test.0);
        let mut passed =
            tested_in.filter(|&block| cfg[block].branch_from.is_none() && cfg.dominates(block, scope.block));
        let scope = Scope { block: passed.next().unwrap_or(header), turning };
        if let Some(&known) = self.loops.sweeps.get(&(phi, scope)) {
            return known;
        }
        let (first, step) = self.induction(phi, of)?;
        // The first value and the bounds are worth a fresh look, but a chain of loops must not recurse without end.
        let depth = self.loops.nesting * 2;
        self.loops.nesting += 1;
        self.loops.sweeps.insert((phi, scope), None);
        let mut swept = None;
        for (block, test) in self.loops.tests[of.index()].clone() {
            let it = Induction { phi, first, step, of, has_passed: self.body.cfg.dominates(block, scope.block) };
            for test in [test, test.swapped()] {
                for bounded in self.bounded_by(&it, block, test, turning, depth) {
                    self.note(bounded, test.tested);
                    swept = Some(swept.map_or(bounded, |earlier| self.binary(Binary::Meet, earlier, bounded)));
                }
            }
        }
        self.loops.nesting -= 1;
        self.loops.sweeps.insert((phi, scope), swept);
        swept
    }

    fn bounded_by(
        &mut self,
        it: &Induction,
        block: BlockId,
        test: Comparison,
        turning: Option<LoopId>,
        depth: u8,
    ) -> Vec<TermId> {
        let Some(tested) = self.progression(test.left, it.of).filter(|tested| tested.step != 0) else {
            return Vec::new();
        };
        let before = Scope { block: self.body.cfg.header(it.of), turning };
        let ty = self.body.values[test.left].ty;
        let fixed_bound = self.is_invariant(test.right, it.of);
        let of_offsets = ty == Type::Pointer;
        let comparable =
            !of_offsets || self.share_stack_base(test.left, test.right) && self.is_stack_for(test.left, it.phi);
        let mut sweeps = Vec::new();

        if fixed_bound && test.predicate.excludes_equal() {
            let (from, to) = if tested.step > 0 { (tested.first, test.right) } else { (test.right, tested.first) };
            let distance = self.difference(to, from);
            let mut covered = self.look(distance, before, depth);
            if !(comparable || self.is_steady(from) && self.is_steady(to)) {
                let anchors = [from, to].map(|end| self.anchor_with(end, |this, it| this.look(it, before, depth)));
                covered = self.unless_masked(covered, anchors);
            }
            let steps = Unary::StepsToCover { step: tested.step.unsigned_abs(), bits: ty.bits() };
            let steps = self.add(Term::Unary(steps, covered), 64);
            let sweep = self.sweep(it, steps, &tested, before, depth);
            sweeps.push(match self.last_value(it, distance, tested.step) {
                Some(last) => {
                    let last = self.look(last, before, depth);
                    let last = self.with_constant(Operator::Sub, last, if it.has_passed { it.step } else { 0 });
                    self.binary(Binary::Until { rising: it.step > 0 }, sweep, last)
                }
                None => sweep,
            });
        }

        if test.predicate.is_ordering() && comparable && (fixed_bound || turning.is_none()) {
            let bound = if fixed_bound { before } else { Scope { block, turning: Some(it.of) } };
            let (first, bound) = (self.look(tested.first, before, depth), self.look(test.right, bound, depth));
            let steps =
                Binary::StepsWhile { predicate: test.predicate, step: tested.step, bits: ty.bits(), of_offsets };
            let mut steps = self.add(Term::Binary(steps, first, bound), 64);
            if !fixed_bound {
                // Such a bound has no value if the test never holds, and yet the loop is entered.
                let none = self.add(Term::Constant(0), 64);
                steps = self.join(vec![none, steps], 64);
            }
            sweeps.push(self.sweep(it, steps, &tested, before, depth));
        }
        sweeps
    }

    fn sweep(&mut self, it: &Induction, mut steps: TermId, tested: &Progression, before: Scope, depth: u8) -> TermId {
        for &(first, counter) in &tested.counters {
            let first = self.look(first, before, depth);
            steps = self.binary(Binary::Unwrapped(counter), steps, first);
        }
        let first = self.look(it.first, before, depth);
        self.binary(Binary::Sweep { step: it.step, short: it.has_passed }, first, steps)
    }

    /// Where the induction stands when the tested value has covered `distance`.
    fn last_value(&mut self, it: &Induction, distance: ValueId, tested_step: i64) -> Option<ValueId> {
        let (ty, number) = (self.body.values[it.phi].ty, self.body.values[distance].ty);
        let ratio = it.step.checked_div(tested_step.checked_abs()?)?;
        (it.step.wrapping_rem(tested_step) == 0 && ty.bits() == number.bits()).then(|| {
            let ratio = self.make(Definition::Constant(ratio), number);
            let moved = self.make(Definition::Binary(Operator::Mul, distance, ratio), number);
            self.make(sum_of(ty, it.first, moved), ty)
        })
    }

    /// Addresses keep the order of their offsets only where the base is a real one, which holds for a steady slot, and
    /// for the phi's own base whenever the phi's offset matters.
    fn is_stack_for(&self, tested: ValueId, phi: ValueId) -> bool {
        let base = self.bases.of(tested);
        self.is_steady_slot(base) || self.body.values[phi].ty == Type::Pointer && self.bases.of(phi) == base
    }

    fn is_invariant(&self, value: ValueId, of: LoopId) -> bool {
        !self.body.cfg.is_in(self.body.values[value].home, of)
    }

    /// The first value and the step of a phi in the loop's header.
    fn induction(&self, phi: ValueId, of: LoopId) -> Option<(ValueId, i64)> {
        let (mut first, mut step) = (None, None);
        for &(from, input) in self.body.values.phi_inputs(phi) {
            let sum = &self.linears[input];
            let agrees = match self.body.cfg.is_in(from, of) {
                true => sum.is_atom(phi) && *step.get_or_insert(sum.constant) == sum.constant,
                false => *first.get_or_insert(input) == input,
            };
            agrees.then_some(())?;
        }
        let derived = self.body.values[phi].ty != Type::Pointer || !self.bases.is_defined_by(phi);
        // A pointer that is masked on the way does not move by its step.
        let step = step
            .filter(|&step| self.body.values[phi].ty != Type::Pointer || self.is_steady(phi) || is_short_step(step));
        first.zip(step).filter(|_| derived && self.body.values[phi].home == self.body.cfg.header(of))
    }

    fn progression_within(&mut self, value: ValueId, of: LoopId, depth: u8) -> Option<Progression> {
        if self.is_invariant(value, of) {
            return Some(Progression { first: value, step: 0, counters: Vec::new() });
        }
        let depth = depth.checked_sub(1)?;
        let ty = self.body.values[value].ty;
        if let Some((scaled, by)) = Linears::scaling(&self.body.values, value) {
            let mut scaled = self.progression_within(scaled, of, depth)?;
            let factor = self.make(Definition::Constant(by), ty);
            scaled.first = self.make(Definition::Binary(Operator::Mul, scaled.first, factor), ty);
            scaled.step = ty.sign_extend(scaled.step.wrapping_mul(by));
            return Some(scaled);
        }
        let (a, b, subtracts) = match self.body.values[value].definition {
            Definition::Phi(_) => {
                return self.induction(value, of).map(|(first, step)| Progression {
                    first,
                    step,
                    counters: Vec::new(),
                });
            }
            Definition::Cast(cast @ (Cast::Extend { .. } | Cast::Truncate), from) => {
                let mut inner = self.progression_within(from, of, depth)?;
                if let Cast::Extend { signed } = cast {
                    inner.counters.push((
                        inner.first,
                        Counter { step: inner.step, bits: self.body.values[from].ty.bits(), signed },
                    ));
                }
                inner.first = self.make(Definition::Cast(cast, inner.first), ty);
                inner.step = ty.sign_extend(inner.step);
                return Some(inner);
            }
            Definition::Offset(a, b) | Definition::Binary(Operator::Add, a, b) => (a, b, false),
            Definition::Binary(Operator::Or, a, b) if self.linears.is_addition(&self.body.values, a, b) => {
                (a, b, false)
            }
            Definition::Binary(Operator::Sub, a, b) => (a, b, true),
            Definition::Binary(Operator::Xor, a, ones) if self.body.values.as_constant(ones) == Some(-1) => {
                (ones, a, true)
            }
            _ => return None,
        };
        let (mut a, b) = (self.progression_within(a, of, depth)?, self.progression_within(b, of, depth)?);
        let first =
            if subtracts { Definition::Binary(Operator::Sub, a.first, b.first) } else { sum_of(ty, a.first, b.first) };
        a.first = self.make(first, ty);
        a.step = ty.sign_extend(if subtracts { a.step.wrapping_sub(b.step) } else { a.step.wrapping_add(b.step) });
        a.counters.extend(b.counters);
        Some(a)
    }
}

struct Induction {
    phi: ValueId,
    first: ValueId,
    step: i64,
    of: LoopId,
    /// The test has held on this iteration too, so this is not the one that it ends.
    has_passed: bool,
}

fn sum_of(ty: Type, a: ValueId, b: ValueId) -> Definition {
    if ty == Type::Pointer { Definition::Offset(a, b) } else { Definition::Binary(Operator::Add, a, b) }
}
