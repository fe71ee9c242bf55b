//! What the flow rules look up: activations, and the facts of a function as they stand in one.

use super::Setting;
use crate::range::{Growing, OFFSET_BITS, Range};
use crate::ranges::{Arguments, Summary};
use crate::verdict::{Allocation, Site};
use colorstack_facts::bases::Origin;
use colorstack_facts::body::values::{Operator, Port};
use colorstack_facts::ids::{BaseId, CallId, FunctionId, SymbolId, TermId, UseId};
use colorstack_facts::terms::KEEPS_TAG;
use colorstack_facts::uses::{Access, CallSite, Target, Use, UseKind};
use colorstack_facts::{Function, Program};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};
use std::sync::Arc;

/// How often an offset may grow exactly, as more calls and stores bring the same object.
const PATIENCE: i16 = 40;
/// Further calls of a function get its general ranges.
const MOST_SUMMARIES: usize = 24;
const MOST_RECURSIVE_SUMMARIES: usize = 3;
/// The steps that one trace may take: so many for each use in its own function, and so many besides.
const BUDGET: (usize, usize) = (64, 40_000);
/// What a new activation costs, in steps.
const ENTRY_COST: usize = 8;
/// No program maps the first page or the last, so an access there only faults.
const NULL_PAGE: i128 = 4096;
/// Among more functions than this, one is sure to misuse an address that was meant for another.
const MOST_TARGETS: usize = 32;
const LONGEST_TABLE: i128 = 1 << 12;

/// A function as it runs under one call of the root, with one summary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Activation(u32);

/// What a pointer may point to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Object {
    Stack(Instance),
    /// What the allocation holds besides the pointers that are stored in it: null, if it is pointer-safe.
    Planted(Instance),
    Symbol(SymbolId),
    /// Within a page of address 0.
    Null,
    /// Anywhere.
    Elsewhere,
}

/// An allocation of the root's own frame, or of a younger one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instance {
    pub allocation: Allocation,
    /// For a younger one: the root's call that it lives under.
    pub under: Option<CallId>,
}

pub struct World<'a> {
    pub setting: &'a Setting<'a>,
    pub program: &'a Program,
    state: RefCell<State>,
    steps_left: Cell<usize>,
}

#[derive(Default)]
struct State {
    activations: Vec<Frame>,
    known: FxHashMap<((Activation, CallId), FunctionId, Arguments), Activation>,
    summaries: FxHashMap<FunctionId, Vec<Arguments>>,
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

impl Instance {
    pub fn of_root(self) -> bool {
        self.under.is_none()
    }
}

impl Object {
    pub fn instance(self) -> Option<Instance> {
        if let Self::Stack(instance) = self { Some(instance) } else { None }
    }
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
        let steps_left = Cell::new(BUDGET.0 * setting.program[root].uses.len() + BUDGET.1);
        let root = Frame { function: root, summary: Arc::default(), root_call: None };
        Self {
            setting,
            program: setting.program,
            state: RefCell::new(State { activations: vec![root], ..State::default() }),
            steps_left,
        }
    }

    /// Takes one step from the budget, if there is one left.
    pub fn spend(&self) -> bool {
        self.steps_left.replace(self.steps_left.get().saturating_sub(1)) > 0
    }

    /// The trace is incomplete, and proves nothing.
    pub fn is_exhausted(&self) -> bool {
        self.steps_left.get() == 0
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

    /// What a base points to without anything flowing into it.
    pub fn source(&self, at: Activation, base: BaseId) -> Option<Object> {
        Some(match self.function(at).bases[base.index()].origin {
            Origin::Slot(slot) => {
                let (function, under) = self.place(at);
                Object::Stack(Instance { allocation: Allocation { function, slot }, under })
            }
            Origin::Null => Object::Null,
            Origin::Symbol(symbol) => Object::Symbol(symbol),
            Origin::Unknown | Origin::Global | Origin::Unpacked { .. } => Object::Elsewhere,
            Origin::Parameter(_) if at == Activation::ROOT => Object::Elsewhere,
            Origin::Result { .. } if self.forwarding_call(at, base).is_none() => Object::Elsewhere,
            Origin::Parameter(_) | Origin::Result { .. } => return None,
            Origin::Loaded { .. } | Origin::Merge | Origin::Packed { .. } => return None,
        })
    }

    /// The function, and the root's call that it runs under.
    pub fn place(&self, at: Activation) -> (FunctionId, Option<CallId>) {
        let frame = &self.state.borrow().activations[at.0 as usize];
        (frame.function, frame.root_call)
    }

    /// The call that a base is the result of, if it only hands back a pointer that it was given.
    pub fn forwarding_call(&self, at: Activation, base: BaseId) -> Option<(CallId, FunctionId)> {
        // A carrier may be a lane that the callee does not return.
        let call =
            self.function(at).call_yielding(base).filter(|_| !self.function(at).bases[base.index()].is_carrier)?;
        let Target::Direct(callee) = self.call(at, call).target else { return None };
        self.forwards(self.call(at, call)).then_some((call, callee))
    }

    /// The uses that a call makes, with their kinds.
    pub fn uses_in(&self, at: Activation, call: CallId) -> impl Iterator<Item = (UseId, UseKind)> {
        self.call(at, call).uses.clone().map(move |id| (UseId(id), self.kind(at, UseId(id))))
    }

    /// The use of the pointer that an indirect call goes through.
    pub fn callee_use(&self, at: Activation, call: CallId) -> Option<UseId> {
        self.uses_in(at, call).find(|(_, kind)| matches!(kind, UseKind::Callee { .. })).map(|(id, _)| id)
    }

    pub fn forwards(&self, call: &CallSite) -> bool {
        matches!(call.target, Target::Direct(callee) if self.program.headers[callee.index()].forwards)
    }

    /// The function's inputs do not rule the use out.
    pub fn can_run(&self, at: Activation, id: UseId) -> bool {
        let it = self.use_at(at, id);
        it.guard.into_iter().chain([it.offset]).all(|term| self.range(at, term).is_some())
    }

    /// Where a use points, given where its base does. `None` when the use cannot run, or only tests the pointer.
    pub fn reached(&self, at: Activation, id: UseId, object: Object, from: &Growing) -> Option<(Object, Growing)> {
        let it = self.use_at(at, id);
        (!matches!(it.kind, UseKind::Observed)).then_some(())?;
        it.guard.map_or(Some(from.range), |guard| self.range(at, guard))?;
        let sum = offsets(from.range.apply(Operator::Add, self.range(at, it.offset)?, OFFSET_BITS));
        let near_null = || -NULL_PAGE < signed(&sum).low && signed(&sum).high < NULL_PAGE;
        let keeps_tag = || i128::from(KEEPS_TAG.0) <= signed(&sum).low && signed(&sum).high <= KEEPS_TAG.1.into();
        Some(match object {
            // Handed on with another tag, it may be masked, so no later offset is believed to bring it back.
            Object::Stack(_) if !matches!(it.kind, UseKind::Access(_)) && !keeps_tag() => {
                (object, offsets(Range::full(OFFSET_BITS)))
            }
            Object::Stack(_) | Object::Symbol(_) => (object, sum),
            Object::Null | Object::Planted(_) if near_null() => (object, sum),
            Object::Null | Object::Planted(_) | Object::Elsewhere => (Object::Elsewhere, offsets(Range::exactly(0))),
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
            Object::Null | Object::Planted(_) | Object::Elsewhere => from,
        })
    }

    /// What a load may yield besides the pointers that are followed into the object.
    pub fn loaded_from(&self, object: Object, at: &Growing) -> Vec<Object> {
        let entries = |table: SymbolId| {
            let contents = self.program.symbol(table).contents.as_ref()?;
            let entry = |at: i128| match contents.pointer(u64::try_from(at).ok()?) {
                Some(symbol) => Some(Object::Symbol(symbol)),
                None => (contents.number(at as u64, self.word() as u64)? == 0).then_some(Object::Null),
            };
            signed(at).listed(LONGEST_TABLE)?.map(entry).collect::<Option<Vec<_>>>()
        };
        let listed = if let Object::Symbol(table) = object { entries(table) } else { None };
        listed.unwrap_or_else(|| vec![self.unfollowed_in(object)])
    }

    /// What any word of an object may hold besides the pointers that are followed into it.
    pub fn unfollowed_in(&self, object: Object) -> Object {
        match object {
            Object::Stack(holder) | Object::Planted(holder) if !self.setting.distrusts(holder.allocation) => {
                Object::Planted(holder)
            }
            // Reading it faults.
            Object::Null => Object::Null,
            Object::Stack(_) | Object::Planted(_) | Object::Symbol(_) | Object::Elsewhere => Object::Elsewhere,
        }
    }

    /// A call through this pointer may go anywhere.
    pub fn is_unresolved(&self, at: Activation, call: CallId, object: Object, offset: &Growing) -> bool {
        match object {
            Object::Null | Object::Planted(_) => false,
            Object::Symbol(_) => self.callee(at, call, object, offset).is_none(),
            Object::Stack(_) | Object::Elsewhere => true,
        }
    }

    /// Where an unresolved call may go, if that is known and worth following.
    pub fn by_signature(&self, at: Activation, call: CallId) -> Option<&'a [FunctionId]> {
        self.program.boundary.targets(self.call(at, call).signature).filter(|targets| targets.len() <= MOST_TARGETS)
    }

    /// The final function that a call through this pointer enters.
    pub fn callee(&self, at: Activation, call: CallId, object: Object, offset: &Growing) -> Option<FunctionId> {
        let Object::Symbol(symbol) = object else { return None };
        let callee = self.program.symbol(symbol).body.filter(|_| offset.range.single() == Some(0))?;
        let header = &self.program.headers[callee.index()];
        (header.is_final && header.signature == self.call(at, call).signature).then_some(callee)
    }

    /// The call's arguments have values.
    pub fn can_call(&self, from: Activation, call: CallId, callee: FunctionId) -> bool {
        let caller = self.state.borrow().activations[from.0 as usize].clone();
        self.setting.ranges.arguments(&caller.summary, caller.function, self.call(from, call), callee).is_some()
    }

    /// `None` when the arguments have no values, or the budget is spent.
    pub fn enter(&self, from: Activation, id: CallId, callee: FunctionId) -> Option<Activation> {
        self.spend().then_some(())?;
        let caller = self.state.borrow().activations[from.0 as usize].clone();
        let (call, headers) = (self.call(from, id), &self.program.headers);
        let mut arguments = self.setting.ranges.arguments(&caller.summary, caller.function, call, callee)?;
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
            return Some(known);
        }
        self.steps_left.set(self.steps_left.get().saturating_sub(ENTRY_COST));
        state.activations.push(Frame { function: callee, summary, root_call: Some(root_call) });
        let entered = Activation(state.activations.len() as u32 - 1);
        state.known.insert(key, entered);
        Some(entered)
    }

    pub fn parameter(&self, at: Activation, port: Port) -> Option<BaseId> {
        self.function(at).parameters.iter().find(|parameter| parameter.0 == port).map(|parameter| parameter.1)
    }

    /// The root's frame is gone by the time that the use has its effect.
    pub fn leaves_root(&self, at: Activation, id: UseId) -> bool {
        let it = self.use_at(at, id);
        at == Activation::ROOT
            && (matches!(it.kind, UseKind::Returned { .. })
                || self.program.is_musttail(self.function_id(at), it.instruction))
    }

    /// The allocation may be out of scope while the use runs.
    pub fn may_be_dead(&self, instance: Instance, at: Activation, id: UseId) -> bool {
        let root_call = self.state.borrow().activations[at.0 as usize].root_call;
        let instruction =
            root_call.map_or(self.use_at(at, id).instruction, |call| self.call(Activation::ROOT, call).instruction);
        instance.of_root()
            && self.function(Activation::ROOT).body.lifetimes[instance.allocation.slot.index()].may_be_dead(instruction)
    }
}
