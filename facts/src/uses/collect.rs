//! Turns a body's loads, stores, merges and returns into uses.

use super::walks::Step;
use super::{Access, CallSite, Effect, Escape, Use, UseKind, Walk};
use crate::bases::Origin;
use crate::body::cfg::Cfg;
use crate::body::values::{Definition, Port, Type};
use crate::body::variables::VersionOrigin;
use crate::body::{Action, ActionKind, Body, Loss};
use crate::function::{Function, SentWord, UsesByBase, slots};
use crate::header::Header;
use crate::ids::{BaseId, BlockId, CallId, FunctionId, SignatureId, SlotId, SymbolId, TermId, UseId, ValueId};
use crate::models::Models;
use crate::survey::{FunctionSurvey, Survey};
use crate::terms::{Binary, Builder, Term};
use rustc_hash::{FxHashMap, FxHashSet};

/// What the uses of all functions are collected against.
pub struct Context<'a> {
    pub survey: &'a Survey,
    pub headers: &'a [Header],
    pub models: &'a Models,
    pub word: Type,
    /// Of the functions that are only declared.
    pub(super) prototypes: FxHashMap<SymbolId, SignatureId>,
    /// The module's own `memcpy`, `memmove` and `memset`.
    pub(super) memory_functions: FxHashMap<&'a str, (SymbolId, FunctionId)>,
    /// The program may give any conversion of `printf` another meaning.
    pub(super) redefines_formats: bool,
    /// The functions with loads that no guard stops.
    pub(crate) readers: FxHashSet<SymbolId>,
}

impl<'a> Context<'a> {
    pub fn new(
        survey: &'a Survey,
        headers: &'a [Header],
        models: &'a Models,
        word: Type,
        declared: &[(SymbolId, SignatureId)],
    ) -> Self {
        let memory_functions = (survey.symbols.iter().zip((0..).map(SymbolId)))
            .filter(|(symbol, _)| matches!(symbol.name.as_str(), "memcpy" | "memmove" | "memset"))
            .filter_map(|(symbol, id)| Some((symbol.name.as_str(), (id, symbol.body?))))
            .collect();
        let redefines_formats = survey.symbols.iter().any(|symbol| symbol.name.starts_with("register_printf_"));
        let prototypes = declared.iter().copied().collect();
        Self {
            survey,
            headers,
            models,
            word,
            prototypes,
            memory_functions,
            redefines_formats,
            readers: FxHashSet::default(),
        }
    }
}

pub(super) struct Collector<'a> {
    pub context: &'a Context<'a>,
    pub builder: Builder<'a>,
    pub uses: Vec<Use>,
    pub calls: Vec<CallSite>,
    pub steps: Vec<Step>,
    pub walks: Vec<Walk>,
    pub returned: Vec<TermId>,
    pub hints: Vec<(SlotId, bool)>,
    pub read_only_arguments: Vec<(u32, u32)>,
    pub callbacks: Vec<super::Callback>,
    pub handed_out: Vec<SymbolId>,
    pub conversions: Vec<SymbolId>,
    pub sent_words: Vec<SentWord>,
    pub parses_addresses: bool,
    pub overlap_tests: FxHashSet<ValueId>,
    /// The place of the uses being added.
    pub instruction: u32,
    pub block: BlockId,
    pub model: Option<SymbolId>,
}

pub fn collect(context: &Context, mut body: Body, survey: FunctionSurvey) -> Function {
    let actions = std::mem::take(&mut body.actions);
    let live = body.values.slice(used_values(&body, &actions));
    let results = super::calls::known_results(context, &body, &actions);
    let mut collector = Collector {
        context,
        overlap_tests: super::integers::overlap_tests(&body.values),
        builder: Builder::new(
            &mut body,
            &actions,
            context.word,
            &context.survey.symbols,
            results,
            survey.returns_twice,
        ),
        uses: Vec::new(),
        calls: Vec::new(),
        steps: Vec::new(),
        walks: Vec::new(),
        returned: Vec::new(),
        hints: Vec::new(),
        read_only_arguments: Vec::new(),
        callbacks: Vec::new(),
        handed_out: Vec::new(),
        conversions: Vec::new(),
        sent_words: Vec::new(),
        parses_addresses: false,
        instruction: 0,
        block: Cfg::ENTRY,
        model: None,
    };
    actions.iter().for_each(|action| collector.action(action));
    collector.values(&live);
    collector.tag_overflows(&actions);
    if !survey.returns_twice && !context.readers.contains(&survey.symbol) {
        collector.find_walks();
    }
    let Collector {
        builder,
        uses,
        calls,
        walks,
        returned,
        hints,
        read_only_arguments,
        callbacks,
        handed_out,
        conversions,
        sent_words,
        parses_addresses,
        ..
    } = collector;
    let (terms, bases) = builder.finish();
    Function {
        uses_by_base: UsesByBase::new(&uses, bases.all.len(), |it| Some(it.base)),
        uses_by_result: UsesByBase::new(&uses, bases.all.len(), Use::result),
        slots: slots(&survey, &bases, &hints),
        variable_bases: body.variables.versions.iter().map(|version| bases.of(version.value)).collect(),
        parameters: body
            .parameters
            .iter()
            .map(|&(port, it)| (port, bases.of(it)))
            .filter(|it| !it.1.is_shared())
            .collect(),
        bases: bases.all,
        calls_by_result: calls
            .iter()
            .zip((0..).map(CallId))
            .flat_map(|(call, id)| call.results.iter().map(move |it| (it.1, id)))
            .collect(),
        locations: survey.locations,
        returns_twice: survey.returns_twice,
        body,
        terms,
        uses,
        calls,
        walks,
        returned,
        read_only_arguments,
        callbacks,
        handed_out,
        conversions,
        sent_words,
        parses_addresses,
    }
}

fn used_values(body: &Body, actions: &[Action]) -> Vec<ValueId> {
    let mut used: Vec<_> = body.branches.iter().map(|branch| branch.condition).collect();
    for action in actions {
        match &action.kind {
            ActionKind::Load { address, .. } | ActionKind::Update { address, .. } => used.push(*address),
            ActionKind::Store { address, value, .. } => used.extend(value.iter().chain([address])),
            ActionKind::Call(call) => {
                used.extend(call.arguments.iter().map(|argument| argument.value));
                if let crate::body::Callee::Pointer(callee) = call.callee {
                    used.push(callee);
                }
            }
            ActionKind::Return(lanes) => used.extend(lanes.iter().map(|&(_, value)| value)),
            ActionKind::Lose(value, _) => used.push(*value),
            ActionKind::Hint { .. } => {}
        }
    }
    let stored = body.variables.versions.iter().filter(|version| matches!(version.origin, VersionOrigin::Store(_)));
    used.extend(stored.map(|version| version.value));
    used
}

impl Collector<'_> {
    pub fn base(&self, value: ValueId) -> BaseId {
        self.builder.bases.of(value)
    }

    pub fn may_be_stack(&self, value: ValueId) -> bool {
        self.builder.bases.may_be_stack(self.base(value))
    }

    pub fn ty(&self, value: ValueId) -> Type {
        self.builder.body.values[value].ty
    }

    pub fn constant(&mut self, number: i64) -> TermId {
        self.builder.add(Term::Constant(number), 64)
    }

    /// Only where it can matter.
    pub fn offset(&mut self, value: ValueId) -> TermId {
        match (self.ty(value), self.base(value)) {
            (_, BaseId::UNKNOWN | BaseId::NUMBER | BaseId::GLOBAL) => self.constant(0),
            (Type::Pointer, _) => self.builder.term(value, self.block),
            (_, base)
                if matches!(self.builder.bases.origin(base), Origin::Symbol(_))
                    || self.builder.may_be_overwritten(base) =>
            {
                self.builder.add(Term::Any, 64)
            }
            _ => self.constant(0),
        }
    }

    pub fn add(&mut self, value: ValueId, kind: UseKind) -> UseId {
        let offset = self.offset(value);
        let id = self.add_at(self.base(value), offset, kind);
        self.uses[id.index()].is_pointer = self.ty(value) == Type::Pointer;
        id
    }

    pub fn add_at(&mut self, base: BaseId, offset: TermId, kind: UseKind) -> UseId {
        let guard = self.builder.guard(self.block);
        self.uses.push(Use {
            instruction: self.instruction,
            base,
            offset,
            is_pointer: true,
            guard,
            kind,
            model: self.model,
        });
        UseId::new(self.uses.len() - 1)
    }

    /// The id that the use after the next one will get, for uses that name each other.
    pub fn id_after_next(&self) -> UseId {
        UseId::new(self.uses.len() + 1)
    }

    pub fn escape(&mut self, value: ValueId, escape: Escape) {
        if self.may_be_stack(value) {
            let offset = self.constant(0);
            self.add_at(self.base(value), offset, UseKind::Escape(escape));
        }
    }

    pub fn access(&mut self, address: ValueId, size: u64, effect: Effect) -> UseId {
        let length = self.constant(size as i64);
        self.add(address, UseKind::Access(Access { effect, length, end: None, walks: [None; 3] }))
    }

    /// An access whose length is a 64-bit value.
    pub fn access_of_length(&mut self, address: ValueId, length: ValueId, effect: Effect) -> UseId {
        let (offset, mut bytes) = (self.offset(address), self.builder.term(length, self.block));
        let end = (!self.builder.is_constant(offset) && !self.builder.is_constant(bytes)).then(|| {
            let end = self.builder.make(Definition::Offset(address, length), Type::Pointer);
            let end = self.offset(end);
            let between = self.builder.binary(Binary::Arithmetic(crate::body::values::Operator::Sub), end, offset);
            bytes = self.builder.binary(Binary::Meet, bytes, between);
            end
        });
        self.add_at(
            self.base(address),
            offset,
            UseKind::Access(Access { effect, length: bytes, end, walks: [None; 3] }),
        )
    }

    fn action(&mut self, action: &Action) {
        (self.instruction, self.block) = (action.instruction, action.block);
        match action.kind {
            ActionKind::Load { address, size, value, of_pointer } => self.load(address, size, value, of_pointer),
            ActionKind::Store { address, size, value, of_pointer, zero } => {
                self.store(address, size, value, of_pointer, zero)
            }
            ActionKind::Update { address, size } if self.may_be_stack(address) => {
                self.access(address, size, Effect::Update);
            }
            ActionKind::Update { .. } => {}
            ActionKind::Call(ref call) => self.call(call),
            ActionKind::Return(ref lanes) => {
                lanes.iter().for_each(|&(lane, value)| self.give_back(lane, value, lanes.len()))
            }
            ActionKind::Hint { slot, safe } => self.hints.push((slot, safe)),
            ActionKind::Lose(value, loss) => {
                self.hand_on(value);
                let escape = match loss {
                    Loss::UnknownInstruction if self.ty(value) != Type::Pointer => Escape::Arithmetic,
                    Loss::UnknownInstruction => Escape::UnknownInstruction,
                    Loss::StoredAtomically => Escape::Stored,
                    Loss::VaList => Escape::VaList,
                };
                self.escape(value, escape);
            }
        }
    }

    pub fn is_address_sized(&self, value: ValueId) -> bool {
        [Type::Pointer, self.context.word].contains(&self.ty(value))
    }

    fn load(&mut self, address: ValueId, size: u64, value: Option<ValueId>, typed: bool) {
        let id = match value.filter(|&value| self.is_address_sized(value)) {
            Some(value) => self.access(address, size, Effect::LoadPointer { into: self.base(value), typed }),
            None if self.may_be_stack(address) => self.access(address, size, Effect::Read),
            None => return,
        };
        self.step(id, address, size);
    }

    fn store(&mut self, address: ValueId, size: u64, value: Option<ValueId>, typed: bool, zero: bool) {
        value.into_iter().for_each(|value| self.hand_on(value));
        let value = value.filter(|&value| self.is_address_sized(value) && self.base(value) != BaseId::NUMBER);
        let id = match value {
            _ if !self.may_be_stack(address) => {
                return value.into_iter().for_each(|value| self.escape(value, Escape::Stored));
            }
            _ if zero => self.access(address, size, Effect::Zero),
            None => self.access(address, size, Effect::Write),
            Some(value) => {
                let operand = (self.ty(value) == Type::Pointer).then_some(0);
                let value = self.add(value, UseKind::Stored { at: self.id_after_next(), operand, searched: false });
                self.access(address, size, Effect::StorePointer { value, typed })
            }
        };
        self.step(id, address, size);
    }

    /// A plain integer that was loaded is left out: it is seldom an address, and vetting every load would cost much.
    pub fn send_word(&mut self, argument: Option<u32>, lane: u8, value: ValueId, is_in_struct: bool) {
        let base = self.base(value);
        let is_converted = matches!(self.builder.bases.origin(base), Origin::Packed { .. } | Origin::Parameter(_));
        if self.ty(value) != Type::Pointer && lane != Port::REST && (is_in_struct || is_converted) {
            self.sent_words.push(SentWord { instruction: self.instruction, argument, lane, base });
        }
    }

    fn give_back(&mut self, lane: u8, value: ValueId, lanes: usize) {
        self.hand_on(value);
        if self.is_address_sized(value) {
            self.add(value, UseKind::Returned { lane });
            self.send_word(None, lane, value, lanes > 1);
        }
        if lanes == 1 && self.ty(value) != Type::Pointer {
            let term = self.builder.term(value, self.block);
            let term = self.builder.unless_sifted(term, self.ty(value));
            let term = self.builder.guarded(term, self.block);
            self.returned.push(term);
        }
    }

    /// The uses that are not actions: flows into merges and casts, and arithmetic on addresses.
    fn values(&mut self, live: &[bool]) {
        let mut instructions = vec![None; live.len()];
        for &(instruction, _, value) in self.builder.body.results.iter().rev() {
            instructions[value.index()] = Some(instruction);
        }
        let has_scopes = self.builder.body.lifetimes.iter().any(|lifetime| !lifetime.starts.is_empty());
        // A value that only one instruction computes is subject to all that holds in that instruction's block.
        let mut only_in: FxHashMap<ValueId, Option<BlockId>> = FxHashMap::default();
        for &(_, block, value) in &self.builder.body.results {
            only_in
                .entry(value)
                .and_modify(|only| *only = only.filter(|&it| self.builder.body.cfg.dominates(it, block)))
                .or_insert(Some(block));
        }
        for value in (0..live.len()).rev().map(ValueId::new).filter(|value| live[value.index()]) {
            let it = self.builder.body.values[value];
            // A lane is no instruction's result, but a sink must name the very instruction that packs a pointer.
            instructions[value.index()] = match it.definition {
                Definition::Phi(phi) => Some(self.builder.body.values.phis[phi as usize].instruction),
                Definition::Packed { instruction, .. } | Definition::Unpacked { instruction, .. } => Some(instruction),
                _ => instructions[value.index()],
            };
            self.instruction = instructions[value.index()].unwrap_or_default();
            for operand in it.definition.operands() {
                instructions[operand.index()].get_or_insert(self.instruction);
            }
            self.block = only_in.get(&value).copied().flatten().unwrap_or(it.home);
            self.arithmetic(value);
            if has_scopes
                && matches!(it.definition, Definition::Phi(_))
                && self.may_be_stack(value)
                && self.builder.body.cfg.closes_cycle(it.home)
            {
                let offset = self.constant(0);
                self.add_at(self.base(value), offset, UseKind::Carried);
            }
            if self.builder.bases.is_defined_by(value) {
                self.flows_into(value);
            }
        }
    }

    fn flows_into(&mut self, value: ValueId) {
        let values = &self.builder.body.values;
        let inputs = match values[value].definition {
            Definition::Select(_, a, b) => vec![(self.block, a), (self.block, b)],
            Definition::Packed { pointer: input, .. } | Definition::Unpacked { carrier: input, .. } => {
                vec![(self.block, input)]
            }
            _ => values.phi_inputs(value).to_vec(),
        };
        for (block, input) in inputs {
            self.block = block;
            self.add(input, UseKind::Flow { to: self.base(value), searched: false });
        }
    }
}
