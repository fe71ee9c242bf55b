//! All that is known of one function.

use crate::bases::{Base, Bases, Origin};
use crate::body::Body;
use crate::body::values::{Definition, Port};
use crate::ids::{BaseId, CallId, LocationId, SlotId, SymbolId, TermId, UseId};
use crate::survey::{FunctionSurvey, Variable};
use crate::terms::Terms;
use crate::uses::{CallSite, Callback, Use, Walk};
use rustc_hash::FxHashMap;

pub struct Function {
    pub slots: Vec<Slot>,
    pub bases: Vec<Base>,
    /// Those that may be or hold a pointer.
    pub parameters: Vec<(Port, BaseId)>,
    pub uses: Vec<Use>,
    pub calls: Vec<CallSite>,
    pub walks: Vec<Walk>,
    pub terms: Terms,
    /// The integers that it may return.
    pub returned: Vec<TermId>,
    /// By instruction and operand.
    pub read_only_arguments: Vec<(u32, u32)>,
    /// For every instruction.
    pub locations: Vec<Option<LocationId>>,
    pub returns_twice: bool,
    /// For every version of a variable: the base of its value.
    pub variable_bases: Vec<BaseId>,
    pub body: Body,
    #[doc(hidden)]
    pub sent_words: Vec<SentWord>,
    pub(crate) calls_by_result: FxHashMap<BaseId, CallId>,
    pub(crate) callbacks: Vec<Callback>,
    /// The functions that it passes to unknown code.
    pub(crate) handed_out: Vec<SymbolId>,
    /// Those that it registers with `printf`.
    pub(crate) conversions: Vec<SymbolId>,
    pub(crate) parses_addresses: bool,
    pub(crate) uses_by_base: UsesByBase,
    pub(crate) uses_by_result: UsesByBase,
}

/// A word that is returned, or passed to code that may be outside, and that is likely to be an address.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct SentWord {
    pub instruction: u32,
    /// `None` in a result.
    pub argument: Option<u32>,
    pub lane: u8,
    pub base: BaseId,
}

/// An `alloca`.
pub struct Slot {
    pub instruction: u32,
    pub size: Option<u64>,
    pub align: u32,
    /// Its place in the frame is fixed at compile time.
    pub is_static: bool,
    /// What a hint says: that it is safe, or that it is not.
    pub hinted_safe: Option<bool>,
    pub variable: Option<Variable>,
    /// `None` in unreachable code.
    pub base: Option<BaseId>,
}

pub(crate) struct UsesByBase {
    starts: Vec<u32>,
    uses: Vec<UseId>,
}

impl Function {
    pub fn uses_of(&self, base: BaseId) -> &[UseId] {
        self.uses_by_base.get(base)
    }

    /// The flows and loads that give a base its value.
    pub fn uses_into(&self, base: BaseId) -> &[UseId] {
        self.uses_by_result.get(base)
    }

    /// The call that a base is the result of.
    pub fn call_yielding(&self, base: BaseId) -> Option<CallId> {
        self.calls_by_result.get(&base).copied()
    }

    pub fn base_ids(&self) -> impl Iterator<Item = (BaseId, Base)> {
        (0..).map(BaseId).zip(self.bases.iter().copied())
    }

    pub fn use_ids(&self) -> impl Iterator<Item = (UseId, &Use)> {
        (0..).map(UseId).zip(&self.uses)
    }

    /// The scope of `inner` may end and begin again while `outer` stays live.
    pub fn restarts_within(&self, inner: SlotId, outer: SlotId) -> bool {
        let lifetimes = &self.body.lifetimes;
        lifetimes[inner.index()].restarts_within(&lifetimes[outer.index()], &self.body.cfg)
    }

    /// The instructions that compute what the given terms stand for.
    pub fn instructions_behind(&self, is_given: impl Fn(TermId) -> bool) -> Vec<u32> {
        let subjects = self.terms.subjects.iter().filter(|&&(term, _)| is_given(term));
        let values = &self.body.values;
        let slice = values.slice(subjects.map(|&(_, value)| value).collect());
        let computes = |value| !matches!(values[value].definition, Definition::Constant(_) | Definition::Slot(_));
        let results = self.body.results.iter().filter(|&&(_, _, value)| slice[value.index()] && computes(value));
        let mut instructions: Vec<_> = results.map(|&(instruction, ..)| instruction).collect();
        instructions.sort_unstable();
        instructions.dedup();
        instructions
    }
}

impl UsesByBase {
    pub fn new(uses: &[Use], bases: usize, key: impl Fn(&Use) -> Option<BaseId>) -> Self {
        let mut sorted: Vec<_> =
            uses.iter().zip((0..).map(UseId)).filter_map(|(it, id)| Some((key(it)?, id))).collect();
        sorted.sort_unstable();
        let mut starts = vec![0; bases + 1];
        sorted.iter().for_each(|(base, _)| starts[base.index() + 1] += 1);
        (0..bases).for_each(|base| starts[base + 1] += starts[base]);
        Self { starts, uses: sorted.into_iter().map(|(_, id)| id).collect() }
    }

    fn get(&self, base: BaseId) -> &[UseId] {
        &self.uses[self.starts[base.index()] as usize..self.starts[base.index() + 1] as usize]
    }
}

pub(crate) fn slots(survey: &FunctionSurvey, bases: &Bases, hints: &[(SlotId, bool)]) -> Vec<Slot> {
    let mut slots: Vec<_> = (survey.allocas.iter())
        .map(|alloca| Slot {
            instruction: alloca.instruction,
            size: alloca.size,
            align: alloca.align,
            is_static: alloca.in_entry_block && alloca.size.is_some(),
            hinted_safe: alloca.vouched.then_some(true),
            variable: alloca.variable.clone(),
            base: None,
        })
        .collect();
    for &(slot, safe) in hints {
        let hint = &mut slots[slot.index()].hinted_safe;
        *hint = Some(safe && *hint != Some(false));
    }
    for (base, id) in bases.all.iter().zip((0..).map(BaseId)) {
        if let Origin::Slot(slot) = base.origin {
            slots[slot.index()].base = Some(id);
        }
    }
    slots
}
