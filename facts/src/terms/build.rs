//! Makes the term for a value as it is seen from a block, where the branches above have narrowed it.

use super::conditions::{Comparison, Conditions, Constraint, Subject};
use super::linear::{Linear, Linears};
use super::loops::Loops;
use super::masks::{maskable_words, unsteady_bases};
use super::{Binary, Input, Term, Terms, Unary};
use crate::bases::Bases;
use crate::body::values::{Cast, Definition, Operator, Predicate, Type};
use crate::body::{Action, Body};
use crate::ids::{BaseId, BlockId, FunctionId, LoopId, SymbolId, TermId, ValueId};
use crate::survey::Symbol;
use rustc_hash::{FxHashMap, FxHashSet};

/// Operands further down are taken as they were when computed, without what later branches add.
const DEEPEST_LOOK: u8 = 9;

pub struct Builder<'a> {
    pub body: &'a mut Body,
    pub bases: Bases,
    pub linears: Linears,
    pub results: FxHashMap<u32, KnownResult>,
    pub(super) conditions: Conditions,
    pub(super) loops: Loops,
    pub(super) unsteady: FxHashSet<BaseId>,
    symbols: &'a [Symbol],
    /// After a `longjmp`, a value's register or spill slot may hold a later value, which no test has seen.
    returns_twice: bool,
    /// In such a function: the bases that share a register with a phi, and so with all that it may become.
    overwritable: FxHashSet<BaseId>,
    terms: Terms,
    interned: FxHashMap<(Term, u8), TermId>,
    seen: FxHashMap<(ValueId, Scope), TermId>,
    in_progress: FxHashSet<(ValueId, Scope)>,
    /// Joins that are filled in later, so that long chains and cycles need no recursion.
    postponed: FxHashMap<(ValueId, Option<LoopId>), TermId>,
    pending: Vec<(ValueId, Option<LoopId>, u32)>,
    /// For every block: a term that has a value only if the function's inputs let the block run.
    guards: Vec<Option<TermId>>,
}

/// What is known of the integer that a load or a call yields.
#[derive(Clone, Copy)]
pub enum KnownResult {
    Returned(FunctionId),
    UpTo { least: i8, most: ValueId, model: Option<SymbolId> },
    LoadedFrom(ValueId),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Scope {
    pub block: BlockId,
    /// The loop whose next iteration is being worked out. Its phis are widened, so that this ends.
    pub turning: Option<LoopId>,
}

impl<'a> Builder<'a> {
    pub fn new(
        body: &'a mut Body,
        actions: &[Action],
        word: Type,
        symbols: &'a [Symbol],
        results: FxHashMap<u32, KnownResult>,
        returns_twice: bool,
    ) -> Self {
        let mut bases = Bases::new(&body.values, word, symbols);
        let unsteady = unsteady_bases(body, &bases);
        let is_steady = |pointer| !unsteady.contains(&bases.of(pointer));
        let mut linears = Linears::new(maskable_words(body, actions, is_steady));
        linears.extend(&mut body.values, &body.cfg);
        let conditions = Conditions::new(body, &linears, is_steady);
        bases.extend(&body.values);
        let merged = body.values.phis.iter().filter(|_| returns_twice).flat_map(|phi| &phi.inputs);
        let overwritable = merged.map(|&(_, input)| bases.of(input)).filter(|base| !base.is_shared()).collect();
        let mut builder = Self {
            overwritable,
            bases,
            unsteady,
            loops: Loops::new(body, &conditions),
            guards: vec![None; body.cfg.blocks.len()],
            body,
            linears,
            results,
            conditions,
            symbols,
            terms: Terms::default(),
            interned: FxHashMap::default(),
            seen: FxHashMap::default(),
            in_progress: FxHashSet::default(),
            postponed: FxHashMap::default(),
            pending: Vec::new(),
            returns_twice,
        };
        if !returns_twice {
            builder.find_guards();
        }
        builder
    }

    /// An integer's value, or a pointer's offset from its base.
    pub fn term(&mut self, value: ValueId, block: BlockId) -> TermId {
        if self.returns_twice && (self.known_constant(value).is_none() || self.may_be_overwritten(self.bases.of(value)))
        {
            return self.add(Term::Any, self.body.values[value].ty.bits());
        }
        self.look(value, Scope { block, turning: None }, 0)
    }

    /// A `longjmp` may bring back another pointer in its place.
    pub fn may_be_overwritten(&self, base: BaseId) -> bool {
        self.overwritable.contains(&base)
    }

    /// The comparisons that hold on entry to the block, and not before.
    pub fn established(&self, block: BlockId) -> &[Comparison] {
        &self.conditions.established[block.index()]
    }

    pub fn guard(&self, block: BlockId) -> Option<TermId> {
        self.guards[block.index()]
    }

    pub fn guarded(&mut self, term: TermId, block: BlockId) -> TermId {
        self.guard(block).map_or(term, |guard| self.binary(Binary::Given, term, guard))
    }

    /// A value that the program itself does not compute.
    pub fn make(&mut self, definition: Definition, ty: Type) -> ValueId {
        let value = match definition {
            Definition::Constant(number) => self.body.values.constant(number, ty),
            _ => self.body.values.pure(definition, ty, &self.body.cfg),
        };
        self.linears.extend(&mut self.body.values, &self.body.cfg);
        self.bases.extend(&self.body.values);
        value
    }

    pub fn add(&mut self, term: Term, bits: u8) -> TermId {
        *self.interned.entry((term, bits)).or_insert_with(|| {
            self.terms.all.push((term, bits));
            TermId::new(self.terms.all.len() - 1)
        })
    }

    /// As wide as the first operand.
    pub fn binary(&mut self, operation: Binary, a: TermId, b: TermId) -> TermId {
        let (first, bits) = self.terms.all[a.index()];
        match (operation, first, self.terms.all[b.index()].0) {
            (Binary::Meet, Term::Any, _) | (Binary::Arithmetic(Operator::Add), Term::Constant(0), _) => b,
            (Binary::Meet, _, Term::Any)
            | (Binary::Arithmetic(Operator::Add | Operator::Sub), _, Term::Constant(0))
            | (Binary::Arithmetic(Operator::Mul), _, Term::Constant(1))
            | (Binary::Arithmetic(Operator::Add | Operator::Sub), Term::Any, _) => a,
            (Binary::Meet, ..) if a == b => a,
            _ => self.add(Term::Binary(operation, a, b), bits),
        }
    }

    pub fn is_constant(&self, term: TermId) -> bool {
        matches!(self.terms.all[term.index()].0, Term::Constant(_))
    }

    pub fn finish(mut self) -> (Terms, Bases) {
        while let Some((value, turning, join)) = self.pending.pop() {
            let scope = Scope { block: self.body.values[value].home, turning };
            self.terms.joined[join as usize] = match self.body.values[value].definition {
                Definition::Phi(_) => self.phi_inputs(value, turning),
                _ => vec![self.look(value, scope, 0)],
            };
        }
        self.terms.subjects.sort_unstable();
        self.terms.subjects.dedup();
        self.body.values.seal();
        (self.terms, self.bases)
    }

    pub(super) fn with_constant(&mut self, operator: Operator, term: TermId, constant: i64) -> TermId {
        let bits = self.terms.all[term.index()].1;
        let constant = self.add(Term::Constant(Type::Integer(bits).sign_extend(constant)), bits);
        self.binary(Binary::Arithmetic(operator), term, constant)
    }

    pub fn join(&mut self, inputs: Vec<TermId>, bits: u8) -> TermId {
        self.terms.joined.push(inputs);
        self.add(Term::Join(self.terms.joined.len() as u32 - 1), bits)
    }

    pub(super) fn note(&mut self, term: TermId, subject: ValueId) {
        if !matches!(self.terms.all[term.index()].0, Term::Any | Term::Constant(_)) {
            self.terms.subjects.push((term, subject));
        }
    }

    pub(super) fn look(&mut self, value: ValueId, scope: Scope, depth: u8) -> TermId {
        let ty = self.body.values[value].ty;
        if let Some(constant) = self.known_constant(value) {
            return self.add(Term::Constant(constant), ty.bits());
        }
        let scope = Scope { block: self.conditions.context[scope.block.index()], ..scope };
        if let Some(&known) = self.seen.get(&(value, scope)) {
            return known;
        }
        if depth > DEEPEST_LOOK || !self.in_progress.insert((value, scope)) {
            return self.unconditional(value, scope.turning);
        }
        let mut term = self.by_definition(value, scope, depth + 1);
        let own = self.linears[value].clone();
        for sum in [self.conserved(&own, ty), (!own.is_atom(value)).then(|| own.clone())].into_iter().flatten() {
            if let Some(sum) = self.by_sum(value, sum, scope, depth + 1) {
                term = self.binary(Binary::Meet, term, sum);
            }
        }
        term = self.constrained(term, &own, ty, Some(value), scope, depth + 1);
        self.note(term, value);
        self.in_progress.remove(&(value, scope));
        self.seen.insert((value, scope), term);
        term
    }

    /// Narrows the term of a sum, which may be that `of` a value, by each comparison of it that holds in the scope.
    pub(super) fn constrained(
        &mut self,
        mut term: TermId,
        sum: &Linear,
        ty: Type,
        of: Option<ValueId>,
        scope: Scope,
        depth: u8,
    ) -> TermId {
        let (summands, sign) = sum.key();
        for constraint in self.conditions.on(summands, ty, scope.block, &self.body.cfg) {
            if of.is_some_and(|of| !self.counts_alike(of, constraint.comparison.left)) {
                continue;
            }
            // The subject is `flip * sum + shift`.
            let flip = sign * constraint.sign;
            let shift = constraint.constant.wrapping_sub(sum.constant.wrapping_mul(flip));
            let subject = self.with_constant(Operator::Mul, term, flip);
            let subject = self.with_constant(Operator::Add, subject, shift);
            let Some(allowed) = self.allowed(&constraint, subject, scope, depth) else { continue };
            let allowed = self.with_constant(Operator::Sub, allowed, shift);
            let allowed = self.with_constant(Operator::Mul, allowed, flip);
            term = self.binary(Binary::Meet, term, allowed);
            self.note(term, constraint.comparison.tested);
        }
        term
    }

    fn allowed(&mut self, constraint: &Constraint, subject: TermId, scope: Scope, depth: u8) -> Option<TermId> {
        let Comparison { predicate, left, right, .. } = constraint.comparison;
        let ty = self.body.values[left].ty;
        Some(match constraint.subject {
            Subject::Gap if predicate.is_ordering() => {
                let (left, right) = (self.look(left, scope, depth), self.look(right, scope, depth));
                self.binary(Binary::Gap(predicate), left, right)
            }
            Subject::Gap => {
                let zero = self.add(Term::Constant(0), ty.bits());
                self.add(Term::Unary(Unary::Satisfying(predicate), zero), ty.bits())
            }
            Subject::Left if ty == Type::Pointer => {
                let right = self.share_stack_base(left, right).then(|| self.look(right, scope, depth))?;
                self.binary(Binary::OffsetSatisfying(predicate), subject, right)
            }
            Subject::Left => self.satisfying(predicate, right, scope, depth),
            Subject::Narrow { signed } => {
                let from_bits = self.terms.all[subject.index()].1;
                let wide =
                    self.add(Term::Unary(Unary::Cast { cast: Cast::Extend { signed }, from_bits }, subject), ty.bits());
                let allowed = self.satisfying(predicate, right, scope, depth);
                let wide = self.binary(Binary::Meet, wide, allowed);
                self.add(Term::Unary(Unary::Cast { cast: Cast::Truncate, from_bits: ty.bits() }, wide), from_bits)
            }
        })
    }

    fn satisfying(&mut self, predicate: Predicate, other: ValueId, scope: Scope, depth: u8) -> TermId {
        let term = self.look(other, scope, depth);
        self.add(Term::Unary(Unary::Satisfying(predicate), term), self.body.values[other].ty.bits())
    }

    pub(super) fn share_stack_base(&self, a: ValueId, b: ValueId) -> bool {
        self.bases.of(a) == self.bases.of(b) && self.bases.may_be_stack(self.bases.of(a))
    }

    /// `p + (q - p)` and `q` are one address, but their offsets count from different bases.
    fn counts_alike(&self, value: ValueId, compared: ValueId) -> bool {
        self.body.values[value].ty != Type::Pointer || self.bases.of(value) == self.bases.of(compared)
    }

    fn known_constant(&self, value: ValueId) -> Option<i64> {
        let sum = &self.linears[value];
        match (self.body.values[value].ty, sum.summands.as_slice()) {
            (Type::Integer(_), []) => Some(sum.constant),
            (Type::Pointer, []) if self.bases.of(value) == BaseId::NULL => Some(sum.constant),
            (Type::Pointer, &[(atom, 1)]) if self.bases.of(atom) == self.bases.of(value) => {
                match self.body.values[atom].definition {
                    Definition::Symbol(_, offset) => Some(offset.wrapping_add(sum.constant)),
                    _ => self.bases.is_defined_by(atom).then_some(sum.constant),
                }
            }
            _ => None,
        }
    }

    fn by_definition(&mut self, value: ValueId, scope: Scope, depth: u8) -> TermId {
        let bits = self.body.values[value].ty.bits();
        let term = match self.body.values[value].definition {
            Definition::Parameter(port) => Term::Input(Input::Parameter(port)),
            Definition::Phi(_) => return self.phi(value, scope),
            Definition::Loaded { instruction, lane: 0 } | Definition::Result { instruction, lane: 0 } => {
                let Some(result) = self.result(instruction, scope, depth) else { return self.add(Term::Any, bits) };
                let term = self.add(result, bits);
                // A load that may meet a frame of outside code is sifted, from whatever memory it comes.
                let is_loaded = matches!(result, Term::Unary(Unary::Element(_), _));
                return if is_loaded { self.unless_sifted(term, self.body.values[value].ty) } else { term };
            }
            Definition::Binary(operator, a, b) => {
                let adds = operator == Operator::Or && self.linears.is_addition(&self.body.values, a, b);
                let (a, b) = (self.look(a, scope, depth), self.look(b, scope, depth));
                return self.binary(Binary::Arithmetic(if adds { Operator::Add } else { operator }), a, b);
            }
            Definition::Offset(pointer, bytes) => {
                let (pointer, bytes) = (self.look(pointer, scope, depth), self.look(bytes, scope, depth));
                return self.binary(Binary::Arithmetic(Operator::Add), pointer, bytes);
            }
            Definition::Cast(cast, from) => {
                let from_bits = self.body.values[from].ty.bits();
                Term::Unary(Unary::Cast { cast, from_bits }, self.look(from, scope, depth))
            }
            Definition::Select(test, a, b) => {
                let arms = [(a, true), (b, false)].map(|(arm, holds)| self.arm(arm, test, holds, scope, depth));
                return self.join(arms.into(), bits);
            }
            _ => Term::Any,
        };
        self.add(term, bits)
    }

    fn result(&mut self, instruction: u32, scope: Scope, depth: u8) -> Option<Term> {
        Some(match *self.results.get(&instruction)? {
            KnownResult::Returned(function) => Term::Result(function),
            KnownResult::UpTo { least, most, model } => {
                Term::Unary(Unary::UpTo { least, model }, self.look(most, scope, depth))
            }
            KnownResult::LoadedFrom(address) => {
                let (mut table, mut steps) = (address, Vec::new());
                while let Definition::Offset(pointer, bytes) = self.body.values[table].definition {
                    table = pointer;
                    steps.push(bytes);
                }
                let Definition::Symbol(symbol, start) = self.body.values[table].definition else { return None };
                self.symbols[symbol.index()].contents.as_ref()?;
                // Globals share a base, so the address's own term may count from another of them.
                let start = self.add(Term::Constant(start), self.body.values[address].ty.bits());
                let offset = steps.into_iter().fold(start, |sum, bytes| {
                    let bytes = self.look(bytes, scope, depth);
                    self.binary(Binary::Arithmetic(Operator::Add), sum, bytes)
                });
                Term::Unary(Unary::Element(symbol), offset)
            }
        })
    }

    /// One side of a select, narrowed by the test that chooses it.
    fn arm(&mut self, arm: ValueId, test: ValueId, holds: bool, scope: Scope, depth: u8) -> TermId {
        let mut term = self.look(arm, scope, depth);
        let ty = self.body.values[arm].ty;
        for comparison in self.conditions.implied(self.body, test, holds).into_iter().flat_map(|it| [it, it.swapped()])
        {
            let (chosen, compared) = (&self.linears[arm], &self.linears[comparison.left]);
            if ty != self.body.values[comparison.left].ty
                || chosen.summands != compared.summands
                || chosen.summands.is_empty()
                || !self.counts_alike(arm, comparison.left)
            {
                continue;
            }
            let shift = compared.constant.wrapping_sub(chosen.constant);
            let constraint =
                Constraint { block: scope.block, comparison, subject: Subject::Left, sign: 1, constant: 0 };
            let subject = self.with_constant(Operator::Add, term, shift);
            if let Some(allowed) = self.allowed(&constraint, subject, scope, depth) {
                let allowed = self.with_constant(Operator::Sub, allowed, shift);
                term = self.binary(Binary::Meet, term, allowed);
            }
        }
        term
    }

    /// The value without what the scope's block knows of it.
    fn unconditional(&mut self, value: ValueId, turning: Option<LoopId>) -> TermId {
        match self.body.values[value].definition {
            Definition::Phi(_) => self.merged(value, turning),
            Definition::Parameter(port) => {
                self.add(Term::Input(Input::Parameter(port)), self.body.values[value].ty.bits())
            }
            _ => self.postpone(value, turning),
        }
    }

    fn phi(&mut self, phi: ValueId, scope: Scope) -> TermId {
        let turning = self.turning_around(phi, scope.turning);
        let merged = self.merged(phi, turning);
        self.swept(phi, Scope { turning, ..scope }).map_or(merged, |swept| self.binary(Binary::Meet, swept, merged))
    }

    fn turning_around(&self, phi: ValueId, turning: Option<LoopId>) -> Option<LoopId> {
        turning.filter(|&it| self.body.cfg.is_in(self.body.values[phi].home, it))
    }

    /// Outside its loop's own turn, a phi is one more step from the widened value, which narrows it again.
    fn merged(&mut self, phi: ValueId, turning: Option<LoopId>) -> TermId {
        let turning = self.turning_around(phi, turning);
        let joined = self.postpone(phi, turning);
        let (cfg, value) = (&self.body.cfg, self.body.values[phi]);
        let late = |&(from, _): &(BlockId, ValueId)| cfg.position(from) >= cfg.position(value.home);
        let natural = |&(from, _): &(BlockId, ValueId)| {
            turning.is_none() && cfg.headed_by(value.home).is_some_and(|it| cfg.is_in(from, it))
        };
        let widens = self.body.values.phi_inputs(phi).iter().any(|input| late(input) && !natural(input));
        if widens { self.add(Term::Widen(joined), value.ty.bits()) } else { joined }
    }

    fn postpone(&mut self, value: ValueId, turning: Option<LoopId>) -> TermId {
        if let Some(&known) = self.postponed.get(&(value, turning)) {
            return known;
        }
        self.pending.push((value, turning, self.terms.joined.len() as u32));
        let term = self.join(Vec::new(), self.body.values[value].ty.bits());
        self.postponed.insert((value, turning), term);
        self.note(term, value);
        term
    }

    fn phi_inputs(&mut self, phi: ValueId, turning: Option<LoopId>) -> Vec<TermId> {
        let header = self.body.cfg.headed_by(self.body.values[phi].home);
        let mut terms = Vec::new();
        for (block, input) in self.body.values.phi_inputs(phi).to_vec() {
            let turning = turning.or(header.filter(|&it| self.body.cfg.is_in(block, it)));
            let term = self.look(input, Scope { block, turning }, 0);
            terms.push(self.guarded(term, block));
        }
        terms.sort_unstable();
        terms.dedup();
        terms
    }

    fn find_guards(&mut self) {
        let mut from_inputs = Vec::with_capacity(self.body.values.all.len());
        for value in &self.body.values.all {
            let pure = match value.definition {
                Definition::Constant(_) | Definition::Parameter(_) => true,
                Definition::Binary(..) | Definition::Cast(..) => {
                    value.definition.operands().all(|it| from_inputs[it.index()])
                }
                _ => false,
            };
            from_inputs.push(pure && value.ty != Type::Pointer);
        }
        for block in self.body.cfg.order.clone() {
            let mut guard = self.body.cfg[block].dominator.and_then(|above| self.guard(above));
            for comparison in self.conditions.established[block.index()].clone() {
                if from_inputs[comparison.left.index()] && from_inputs[comparison.right.index()] {
                    let varying = if self.body.values.as_constant(comparison.left).is_some() {
                        comparison.right
                    } else {
                        comparison.left
                    };
                    let narrowed = self.term(varying, block);
                    guard = Some(guard.map_or(narrowed, |above| self.binary(Binary::Given, narrowed, above)));
                }
            }
            self.guards[block.index()] = guard;
        }
    }
}
