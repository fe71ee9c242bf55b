//! What the rules of a trace look up: activations, and the facts of a function as they stand in one.

use super::Setting;
use super::objects::{Footprint, GRANULE, Instance, Object, signed};
use crate::range::{Growing, OFFSET_BITS, Range};
use crate::ranges::{Arguments, Summary};
use crate::verdict::{Allocation, Site};
use colorstack_facts::bases::Origin;
use colorstack_facts::body::lifetimes::Lifetime;
use colorstack_facts::body::values::Port;
use colorstack_facts::ids::{BaseId, CallId, FunctionId, SlotId, TermId, UseId};
use colorstack_facts::uses::{Access, CallSite, Effect, Target, Use, UseKind, Walk};
use colorstack_facts::{Function, Header, Program, Slot};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};
use std::sync::Arc;

/// Further calls of a function get its general ranges.
const MOST_SUMMARIES: usize = 24;
const MOST_RECURSIVE_SUMMARIES: usize = 3;
/// The steps that one trace may take: so many for each use in its own function, and so many besides.
const BUDGET: (usize, usize) = (64, 40_000);
/// What a new activation costs, in steps.
const ENTRY_COST: usize = 8;
/// Among more functions than this, one is sure to misuse an address that was meant for another.
const MOST_TARGETS: usize = 32;
const LONGEST_TABLE: i128 = 1 << 12;

/// A function as it runs under one call of the root, with one summary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Activation(u32);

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

struct Frame {
    function: FunctionId,
    summary: Arc<Summary>,
    /// The root's call that it runs under.
    root_call: Option<CallId>,
}

impl Activation {
    pub const ROOT: Self = Self(0);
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

    pub fn origin(&self, at: Activation, base: BaseId) -> Origin {
        self.function(at).bases[base.index()].origin
    }

    pub fn header(&self, function: FunctionId) -> &'a Header {
        &self.program.headers[function.index()]
    }

    /// The root's call that the activation runs under.
    pub fn root_call(&self, at: Activation) -> Option<CallId> {
        self.state.borrow().activations[at.0 as usize].root_call
    }

    pub fn instance(&self, at: Activation, slot: SlotId) -> Instance {
        Instance { allocation: Allocation { function: self.function_id(at), slot }, under: self.root_call(at) }
    }

    pub fn slot(&self, of: Instance) -> &'a Slot {
        &self.program[of.allocation.function].slots[of.allocation.slot.index()]
    }

    pub fn lifetime(&self, of: Instance) -> &'a Lifetime {
        &self.program[of.allocation.function].body.lifetimes[of.allocation.slot.index()]
    }

    pub fn is_known_unsafe(&self, instance: Instance) -> bool {
        self.setting.known_unsafe.contains(&instance.allocation)
    }

    /// What is loaded from it may be anything.
    pub fn is_distrusted(&self, holder: Instance) -> bool {
        self.is_known_unsafe(holder) || self.setting.distrusted.contains(&holder.allocation)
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

    fn forwards(&self, call: &CallSite) -> bool {
        matches!(call.target, Target::Direct(callee) if self.header(callee).forwards)
    }

    /// Functions that only hand a pointer back are shallow, so the early rounds need not stop at them.
    pub fn depth_limit(&self, at: Activation, call: CallId) -> u32 {
        if self.forwards(self.call(at, call)) { self.setting.depth_limit } else { self.setting.round_limit }
    }

    /// What the use adds to its base. `None` when the function's inputs rule the use out.
    pub fn offset(&self, at: Activation, id: UseId) -> Option<Range> {
        let it = self.use_at(at, id);
        if let Some(guard) = it.guard {
            self.range(at, guard)?;
        }
        self.range(at, it.offset)
    }

    pub fn can_run(&self, at: Activation, id: UseId) -> bool {
        self.offset(at, id).is_some()
    }

    pub fn access(&self, at: Activation, id: UseId) -> Option<Access> {
        if let UseKind::Access(access) = self.kind(at, id) { Some(access) } else { None }
    }

    pub fn effect(&self, at: Activation, id: UseId) -> Option<Effect> {
        Some(self.access(at, id)?.effect)
    }

    pub fn loaded_base(&self, at: Activation, id: UseId) -> Option<BaseId> {
        self.effect(at, id)?.loaded()
    }

    /// The ways to see an access as part of a walk, each with its index.
    pub fn walks(&self, at: Activation, id: UseId) -> impl Iterator<Item = (u32, &'a Walk)> {
        let indices = self.access(at, id).into_iter().flat_map(|access| access.walks).flatten();
        indices.map(move |index| (index, &self.function(at).walks[index as usize]))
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

    pub fn size(&self, of: Instance) -> i128 {
        self.slot(of).size.unwrap_or(0).into()
    }

    /// The size in whole granules.
    pub fn padded_size(&self, of: Instance) -> i128 {
        i128::from(self.slot(of).size.unwrap_or(0).div_ceil(GRANULE)) * i128::from(GRANULE)
    }

    /// `None` unless the object is a constant with a symbol or null at each of the offsets.
    pub fn table_entries(&self, object: Object, at: &Growing) -> Option<Vec<Object>> {
        let Object::Symbol(table) = object else { return None };
        let contents = self.program.symbol(table).contents.as_ref()?;
        let entry = |at: i128| match contents.pointer(u64::try_from(at).ok()?) {
            Some(symbol) => Some(Object::Symbol(symbol)),
            None => (contents.number(at as u64, self.word() as u64)? == 0).then_some(Object::Null),
        };
        signed(at).listed(LONGEST_TABLE)?.map(entry).collect()
    }

    /// The function that starts exactly there.
    pub fn function_at(&self, object: Object, offset: &Growing) -> Option<FunctionId> {
        let Object::Symbol(symbol) = object else { return None };
        self.program.symbol(symbol).body.filter(|_| offset.range.single() == Some(0))
    }

    /// Every function that a pointer of the call's signature may lead to, if they are known and worth following.
    pub fn targets_by_signature(&self, at: Activation, call: CallId) -> Option<&'a [FunctionId]> {
        self.program.boundary.targets(self.call(at, call).signature).filter(|targets| targets.len() <= MOST_TARGETS)
    }

    /// What the call tells its callee. `None` when the arguments have no values.
    pub fn arguments(&self, from: Activation, call: CallId, callee: FunctionId) -> Option<Arguments> {
        let caller = &self.state.borrow().activations[from.0 as usize];
        self.setting.ranges.arguments(&caller.summary, caller.function, self.call(from, call), callee)
    }

    /// The activation that the call runs. `None` when the arguments have no values.
    pub fn enter(&self, from: Activation, id: CallId, callee: FunctionId) -> Option<Activation> {
        let (caller, call) = (self.function_id(from), self.call(from, id));
        let root_call = self.root_call(from).unwrap_or(id);
        let mut arguments = self.arguments(from, id, callee)?;
        let state = &mut *self.state.borrow_mut();
        let seen = state.summaries.entry(callee).or_default();
        // Recursion would make a new summary at each level.
        let recurs = self.header(caller).component == self.header(callee).component;
        let limit = if recurs { MOST_RECURSIVE_SUMMARIES } else { MOST_SUMMARIES };
        if !seen.contains(&arguments) {
            if seen.len() < limit {
                seen.push(arguments.clone());
            } else if from != Activation::ROOT {
                arguments.clear();
            }
        }
        let summary = self.setting.ranges.summary(callee, arguments.clone());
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

    pub fn is_musttail(&self, at: Activation, id: UseId) -> bool {
        self.program.is_musttail(self.function_id(at), self.use_at(at, id).instruction)
    }

    /// The root's instruction that is running while the use does.
    pub fn instruction_in_root(&self, at: Activation, id: UseId) -> u32 {
        match self.root_call(at) {
            Some(call) => self.call(Activation::ROOT, call).instruction,
            None => self.use_at(at, id).instruction,
        }
    }
}
