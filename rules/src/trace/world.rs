//! What the flow rules look up: activations, and the facts of a function as they stand in one.

use super::Setting;
use crate::range::{Growing, OFFSET_BITS, Range};
use crate::ranges::{Arguments, Summary};
use crate::verdict::{Allocation, Site};
use colorstack_facts::bases::Origin;
use colorstack_facts::ids::{BaseId, CallId, FunctionId, SymbolId, TermId, UseId};
use colorstack_facts::uses::{Access, CallSite, Effect, Target, Use, UseKind};
use colorstack_facts::{Function, Program};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::sync::Arc;

/// How often an offset may grow exactly, as more calls and stores bring the same object.
const PATIENCE: i16 = 40;
/// Further calls of a function get its general ranges.
const MOST_SUMMARIES: usize = 24;
const MOST_RECURSIVE_SUMMARIES: usize = 3;
/// The uses that the activations of one root may have together, besides the root's own.
const BUDGET: usize = 1 << 20;
/// No program maps the first page, so a store there only faults.
const NULL_PAGE: i128 = 4096;
const LONGEST_TABLE: i128 = 1 << 12;

/// A function as it runs under one call of the root, with one summary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Activation(u32);

/// What a pointer may point to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Object {
    Stack(Instance),
    /// Whatever an adversary could have put in the allocation, were it not pointer-safe.
    Planted(Instance),
    Symbol(SymbolId),
    Null,
    Elsewhere,
}

/// An allocation of the root's own frame, or of a younger one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instance {
    pub allocation: Allocation,
    pub of_root: bool,
}

pub struct World<'a> {
    pub setting: &'a Setting<'a>,
    pub program: &'a Program,
    state: RefCell<State>,
}

#[derive(Default)]
struct State {
    activations: Vec<Frame>,
    known: FxHashMap<((Activation, CallId), FunctionId, Arguments), Activation>,
    summaries: FxHashMap<FunctionId, Vec<Arguments>>,
    spent: usize,
}

#[derive(Clone)]
struct Frame {
    function: FunctionId,
    summary: Arc<Summary>,
    /// The root's call that it runs under.
    root_call: Option<CallId>,
}

/// Where an access lands: `offsets`, then up to `length` bytes, ending no later than `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Footprint {
    pub offsets: Range,
    pub length: Range,
    pub end: i128,
}

pub enum Entry {
    Entered(Activation),
    /// The arguments have no values.
    Impossible,
    OverBudget,
}

impl Activation {
    pub const ROOT: Self = Self(0);
}

impl Footprint {
    pub fn overlaps(self, slots: Range, size: i128) -> bool {
        slots.clipped(slots.low, self.end - 1).is_some_and(|slots| self.offsets.overlaps(self.length.high, slots, size))
    }

    pub fn span(self) -> crate::Span {
        crate::Span { start: self.offsets.low, end: self.end }
    }
}

pub fn offsets(range: Range) -> Growing {
    Growing::patient(range, OFFSET_BITS, PATIENCE)
}

pub fn signed(offsets: &Growing) -> Range {
    offsets.range.viewed(OFFSET_BITS, true)
}

impl<'a> World<'a> {
    pub fn new(setting: &'a Setting<'a>, root: FunctionId) -> Self {
        let root = Frame { function: root, summary: Arc::default(), root_call: None };
        Self {
            setting,
            program: setting.program,
            state: RefCell::new(State { activations: vec![root], ..State::default() }),
        }
    }

    pub fn function_id(&self, at: Activation) -> FunctionId {
        self.state.borrow().activations[at.0 as usize].function
    }

    pub fn function(&self, at: Activation) -> &'a Function {
        &self.program[self.function_id(at)]
    }

    pub fn use_at(&self, at: Activation, id: UseId) -> &'a Use {
        &self.function(at).uses[id.index()]
    }

    pub fn kind(&self, at: Activation, id: UseId) -> UseKind {
        self.use_at(at, id).kind
    }

    pub fn call(&self, at: Activation, id: CallId) -> &'a CallSite {
        &self.function(at).calls[id.index()]
    }

    pub fn site(&self, at: Activation, id: UseId) -> Site {
        Site { function: self.function_id(at), instruction: self.use_at(at, id).instruction }
    }

    pub fn range(&self, at: Activation, term: TermId) -> Option<Range> {
        let frame = &self.state.borrow().activations[at.0 as usize];
        self.setting.ranges.under(&frame.summary, frame.function, term)
    }

    pub fn word(&self) -> i128 {
        self.program.survey.pointer_bytes.into()
    }

    /// The bases that point somewhere before anything has flowed.
    pub fn sources(&self, at: Activation) -> Vec<(BaseId, Object)> {
        let (id, function) = (self.function_id(at), self.function(at));
        let own =
            function.base_ids().filter(|&(base, _)| !function.uses_of(base).is_empty()).filter_map(|(base, it)| {
                let object = match it.origin {
                    Origin::Slot(slot) => Object::Stack(Instance {
                        allocation: Allocation { function: id, slot },
                        of_root: at == Activation::ROOT,
                    }),
                    Origin::Null => Object::Null,
                    Origin::Symbol(symbol) => Object::Symbol(symbol),
                    Origin::Unknown | Origin::Global | Origin::Unpacked { .. } => Object::Elsewhere,
                    Origin::Parameter(_) if at == Activation::ROOT => Object::Elsewhere,
                    _ => return None,
                };
                Some((base, object))
            });
        let results = function.calls.iter().filter(|call| !self.forwards(call)).flat_map(|call| &call.results);
        own.chain(results.map(|&(_, base)| (base, Object::Elsewhere))).collect()
    }

    pub fn forwards(&self, call: &CallSite) -> bool {
        matches!(call.target, Target::Direct(callee) if self.program.headers[callee.index()].forwards)
    }

    /// The uses of a base that can run and that matter for the object, each with where in the object it points.
    pub fn uses(
        &self,
        at: Activation,
        base: BaseId,
        object: Object,
        from: Range,
    ) -> impl Iterator<Item = (UseId, Growing)> {
        let function = self.function(at);
        function.uses_of(base).iter().filter_map(move |&id| {
            let it = &function.uses[id.index()];
            let on_stack = matches!(object, Object::Stack(_));
            let matters = match it.kind {
                UseKind::Observed => false,
                UseKind::Escape(_) | UseKind::Carried => on_stack,
                UseKind::Access(access) => on_stack || moves_pointers(access.effect),
                _ => true,
            };
            matters.then_some(())?;
            it.guard.map_or(Some(from), |guard| self.range(at, guard))?;
            let added = self.range(at, it.offset)?;
            let sum = match object {
                Object::Elsewhere | Object::Planted(_) => from,
                _ => from.apply(colorstack_facts::body::values::Operator::Add, added, OFFSET_BITS),
            };
            Some((id, offsets(sum)))
        })
    }

    pub fn access(&self, at: Activation, id: UseId) -> Option<Access> {
        if let UseKind::Access(access) = self.kind(at, id) { Some(access) } else { None }
    }

    /// `None` when the access cannot happen, or touches no byte.
    pub fn footprint(&self, at: Activation, id: UseId, offsets: &Growing) -> Option<Footprint> {
        let (access, offsets) = (self.access(at, id)?, signed(offsets));
        let length = self.range(at, access.length)?.viewed(OFFSET_BITS, false);
        let mut end = offsets.high + length.high;
        // The known end is that of the use's own offset, so it moves with the base. Nothing may wrap on the way.
        if let Some(known) = access.end {
            let own = self.range(at, self.use_at(at, id).offset)?.viewed(OFFSET_BITS, true);
            let known = self.range(at, known)?.viewed(OFFSET_BITS, true);
            if [offsets, own, length].iter().all(|it| it.low > -1 << 60 && it.high < 1 << 60) {
                end = end.min(offsets.high - own.high + known.high);
            }
        }
        (length.high > 0).then_some(Footprint { offsets, length, end })
    }

    /// The allocation's size, and that size in whole granules.
    pub fn sizes(&self, of: Instance) -> (i128, i128) {
        let size = self.program[of.allocation.function].slots[of.allocation.slot.index()].size.unwrap_or(0);
        (size.into(), i128::from(size.div_ceil(16)) * 16)
    }

    /// Where a pointer lies after a search: at some byte that could be read.
    pub fn after_search(&self, object: Object, from: &Growing, searched: bool) -> Growing {
        let from = signed(from);
        offsets(match object {
            _ if !searched => from,
            Object::Stack(instance) => Range::between(from.low, from.high.max(self.sizes(instance).1 - 1)),
            Object::Symbol(_) => Range::full(OFFSET_BITS),
            _ => from,
        })
    }

    /// A store through it cannot put the value anywhere.
    pub fn only_faults(&self, object: Object, at: &Growing) -> bool {
        object == Object::Null && at.range.single().is_some_and(|offset| (0..NULL_PAGE).contains(&offset))
    }

    /// What a load from outside the stack may yield.
    pub fn loaded_from(&self, object: Object, at: &Growing) -> Vec<Object> {
        let entries = |table: SymbolId| {
            let contents = self.program.symbol(table).contents.as_ref()?;
            let entry = |at: i128| match contents.pointer(u64::try_from(at).ok()?) {
                Some(symbol) => Some(Object::Symbol(symbol)),
                None => (contents.number(at as u64, self.word() as u64)? == 0).then_some(Object::Null),
            };
            signed(at).listed(LONGEST_TABLE)?.map(entry).collect::<Option<Vec<_>>>()
        };
        match object {
            Object::Stack(holder) | Object::Planted(holder) => vec![Object::Planted(holder)],
            Object::Symbol(table) => entries(table).unwrap_or_else(|| vec![Object::Elsewhere]),
            _ if self.only_faults(object, at) => Vec::new(),
            _ => vec![Object::Elsewhere],
        }
    }

    /// The final function that a call through this pointer enters.
    pub fn callee(&self, at: Activation, call: CallId, object: Object, offset: &Growing) -> Option<FunctionId> {
        let Object::Symbol(symbol) = object else { return None };
        let callee = self.program.symbol(symbol).body.filter(|_| offset.range.single() == Some(0))?;
        let header = &self.program.headers[callee.index()];
        (header.is_final && header.signature == self.call(at, call).signature).then_some(callee)
    }

    pub fn enter(&self, from: Activation, id: CallId, callee: FunctionId) -> Entry {
        let caller = self.state.borrow().activations[from.0 as usize].clone();
        let (call, headers) = (self.call(from, id), &self.program.headers);
        let Some(mut arguments) = self.setting.ranges.arguments(&caller.summary, caller.function, call, callee) else {
            return Entry::Impossible;
        };
        let state = &mut *self.state.borrow_mut();
        let seen = state.summaries.entry(callee).or_default();
        // Recursion would make a new summary at each level.
        let recurs = headers[caller.function.index()].component == headers[callee.index()].component;
        let limit = if recurs { MOST_RECURSIVE_SUMMARIES } else { MOST_SUMMARIES };
        if !seen.contains(&arguments) {
            if seen.len() < limit {
                seen.push(arguments.clone());
            } else if from != Activation::ROOT {
                arguments.clear();
            }
        }
        let summary = self.setting.ranges.summary(callee, arguments.clone());
        let root_call = caller.root_call.unwrap_or(id);
        let context = if self.forwards(call) { (from, id) } else { (Activation::ROOT, root_call) };
        let key = (context, callee, arguments);
        if let Some(&known) = state.known.get(&key) {
            return Entry::Entered(known);
        }
        state.spent += self.program[callee].uses.len() + 1;
        if state.spent > BUDGET {
            return Entry::OverBudget;
        }
        state.activations.push(Frame { function: callee, summary, root_call: Some(root_call) });
        let entered = Activation(state.activations.len() as u32 - 1);
        state.known.insert(key, entered);
        Entry::Entered(entered)
    }

    pub fn parameter(&self, at: Activation, port: colorstack_facts::body::values::Port) -> Option<BaseId> {
        self.function(at).parameters.iter().find(|parameter| parameter.0 == port).map(|parameter| parameter.1)
    }

    /// The allocation may be out of scope while the use runs.
    pub fn may_be_dead(&self, instance: Instance, at: Activation, id: UseId) -> bool {
        let root_call = self.state.borrow().activations[at.0 as usize].root_call;
        let instruction =
            root_call.map_or(self.use_at(at, id).instruction, |call| self.call(Activation::ROOT, call).instruction);
        instance.of_root
            && self.function(Activation::ROOT).body.lifetimes[instance.allocation.slot.index()].may_be_dead(instruction)
    }
}

fn moves_pointers(effect: Effect) -> bool {
    matches!(
        effect,
        Effect::LoadPointer { .. } | Effect::StorePointer { .. } | Effect::CopyFrom { .. } | Effect::CopyTo { .. }
    )
}
