//! Walks a function's code in order of dominance and builds its [`Body`].

use super::cfg::Cfg;
use super::values::{Definition, Port, Predicate, Type, Values};
use super::variables::{Slots, Variables, Version, VersionOrigin, find_slots};
use super::{Action, ActionKind, Body, Branch, Loss};
use crate::code::{Block, Code, Function, Instruction, Kind, Lane, Operand, Parts, TypeId, Value};
use crate::ids::{BlockId, SlotId, ValueId, VersionId};
use crate::signatures::Signatures;
use crate::survey::{FunctionSurvey, Survey};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// What the translations of all functions share.
pub struct Translation<'a> {
    pub code: &'a Code,
    pub survey: &'a Survey,
    pub signatures: &'a Signatures,
}

/// What a local of the IR stands for.
#[derive(Clone, Default)]
pub(super) enum Local {
    #[default]
    Opaque,
    /// A result that nothing is known of. Its first use, which knows its type, makes values for it.
    Unknown {
        home: BlockId,
        instruction: u32,
    },
    Scalar(ValueId),
    Lanes(SmallVec<[Option<ValueId>; 2]>),
}

pub(super) struct Translator<'a> {
    pub shared: &'a Translation<'a>,
    pub survey: &'a FunctionSurvey,
    pub body: Body,
    pub slots: Slots,
    pub block: BlockId,
    pub instruction: u32,
    pub locals: Vec<Local>,
    function: &'a Function,
    entry_phis: FxHashMap<ValueId, ValueId>,
    /// For every variable: its versions along the path of dominators, with the block that made each.
    history: Vec<Vec<(BlockId, VersionId)>>,
    /// For every block: the merged versions that start it.
    merged: Vec<Vec<VersionId>>,
    /// What each variable holds on the way into a merge: the block left, the block entered, its place there.
    arrivals: Vec<(BlockId, BlockId, usize, VersionId)>,
}

pub fn translate(shared: &Translation, function: &Function, survey: &FunctionSurvey) -> Body {
    let cfg = Cfg::new(&survey.successors);
    let mut next = 0;
    let instructions: Vec<_> = (function.blocks.iter())
        .map(|block| {
            let start = next;
            next += block.instructions.len() as u32 + 1;
            start..next
        })
        .collect();
    let mut slots = find_slots(shared, function, survey, &cfg, &instructions);
    let mut translator = Translator {
        shared,
        survey,
        function,
        block: Cfg::ENTRY,
        instruction: 0,
        locals: vec![Local::Opaque; function.parameters.len() + instructions.len() + next as usize],
        history: vec![Vec::new(); slots.types.len()],
        merged: vec![Vec::new(); cfg.blocks.len()],
        arrivals: Vec::new(),
        entry_phis: FxHashMap::default(),
        body: Body {
            cfg,
            values: Values::default(),
            block_starts: instructions.iter().map(|block| block.start).collect(),
            parameters: Vec::new(),
            actions: Vec::new(),
            branches: Vec::new(),
            lifetimes: std::mem::take(&mut slots.lifetimes),
            variables: Variables { types: slots.types.clone(), ..Variables::default() },
            results: Vec::new(),
        },
        slots,
    };
    translator.parameters();
    translator.body.cfg.order.clone().into_iter().for_each(|block| translator.visit(block));
    translator.connect_phis();
    translator.connect_variables();
    translator.body
}

impl<'a> Translation<'a> {
    pub(crate) fn pointer_bits(&self) -> u8 {
        (self.survey.pointer_bytes * 8).min(64) as u8
    }

    pub(crate) fn parts(&self, ty: TypeId) -> Parts {
        self.code.types.parts(ty, self.pointer_bits())
    }

    /// The name of the function that an instruction calls directly.
    pub(super) fn called_name(&self, instruction: &Instruction) -> Option<&'a str> {
        Some(&self.survey.symbols[instruction.called_symbol()?.index()].name)
    }
}

impl Local {
    pub fn lanes(&self) -> impl Iterator<Item = (u8, ValueId)> + use<> {
        let lanes = match self {
            Self::Opaque | Self::Unknown { .. } => SmallVec::new(),
            Self::Scalar(value) => SmallVec::from_elem(Some(*value), 1),
            Self::Lanes(lanes) => lanes.clone(),
        };
        (0..).zip(lanes).filter_map(|(lane, value)| Some((lane, value?)))
    }

    pub fn scalar(&self) -> Option<ValueId> {
        if let Self::Scalar(value) = self { Some(*value) } else { None }
    }
}

impl Translator<'_> {
    pub fn word(&self) -> Type {
        Type::Integer(self.shared.pointer_bits())
    }

    pub fn pure(&mut self, definition: Definition, ty: Type) -> ValueId {
        self.body.values.pure(definition, ty, &self.body.cfg)
    }

    pub fn act(&mut self, kind: ActionKind) {
        self.body.actions.push(Action { instruction: self.instruction, block: self.block, kind });
    }

    pub fn lose(&mut self, local: &Local, loss: Loss) {
        for (_, value) in local.lanes() {
            self.act(ActionKind::Lose(value, loss));
        }
    }

    /// Makes a value for each part of a type.
    pub fn each_part(&mut self, ty: TypeId, mut make: impl FnMut(&mut Self, u8, Type) -> ValueId) -> Local {
        let word = self.word();
        match self.shared.parts(ty) {
            Parts::Opaque => Local::Opaque,
            Parts::Scalar(ty) => Local::Scalar(make(self, 0, ty)),
            Parts::Lanes(lanes) => Local::Lanes(
                (0..).zip(lanes).map(|(at, lane)| (lane != Lane::Other).then(|| make(self, at, word))).collect(),
            ),
        }
    }

    /// `position` is the operand's number in the current instruction.
    pub fn operand(&mut self, operand: &Operand, position: u32) -> Local {
        let Value::Local(local) = operand.value else {
            return match self.survey.addresses.get(&(self.instruction, position)) {
                Some(&(symbol, offset)) => {
                    self.each_part(operand.ty, |this, _, ty| this.pure(Definition::Symbol(symbol, offset), ty))
                }
                None => self.each_part(operand.ty, |this, lane, ty| this.constant(&operand.value, lane, ty)),
            };
        };
        match self.locals[local as usize] {
            Local::Unknown { home, instruction } => {
                let made = self.each_part(operand.ty, |this, _, ty| this.body.values.unknown(ty, home));
                self.define(local, instruction, made.clone());
                made
            }
            ref known => known.clone(),
        }
    }

    pub fn variable_at(&self, address: &Operand) -> Option<(SlotId, Type)> {
        let slot = *self.slots.named.get(&address.local()?)?;
        Some((slot, self.slots.types[slot.index()]?))
    }

    pub fn set_variable(&mut self, slot: SlotId, value: ValueId, origin: VersionOrigin) -> VersionId {
        let version = VersionId::new(self.body.variables.versions.len());
        self.body.variables.versions.push(Version { slot, value, origin });
        self.history[slot.index()].push((self.block, version));
        version
    }

    pub fn forget_variable(&mut self, slot: SlotId, ty: Type) -> VersionId {
        let value = self.body.values.unknown(ty, self.block);
        self.set_variable(slot, value, VersionOrigin::Uninitialised)
    }

    pub fn variable(&mut self, slot: SlotId, ty: Type) -> VersionId {
        while let Some(&(block, version)) = self.history[slot.index()].last() {
            if self.body.cfg.dominates(block, self.block) {
                return version;
            }
            self.history[slot.index()].pop();
        }
        self.forget_variable(slot, ty)
    }

    fn define(&mut self, local: u32, instruction: u32, result: Local) {
        self.body.results.extend(result.scalar().map(|value| (instruction, self.block, value)));
        self.locals[local as usize] = match result {
            Local::Opaque => Local::Unknown { home: self.block, instruction },
            known => known,
        };
    }

    fn constant(&mut self, constant: &Value, lane: u8, ty: Type) -> ValueId {
        match *constant {
            Value::Symbol(symbol) => self.pure(Definition::Symbol(symbol, 0), ty),
            Value::Integer(number) => self.body.values.constant(number as i64, ty),
            Value::Zero => self.body.values.constant(0, ty),
            Value::Parts(ref parts) => self.constant(&parts[usize::from(lane)], 0, ty),
            Value::Local(_) | Value::Other => self.body.values.unknown(ty, self.block),
        }
    }

    fn parameters(&mut self) {
        for (index, parameter) in (0..).zip(&self.function.parameters) {
            self.locals[index as usize] = self.each_part(parameter.ty, |this, lane, ty| {
                let port = Port { index, lane };
                let value = this.body.values.leaf(Definition::Parameter(port), ty, Cfg::ENTRY);
                this.body.parameters.push((port, value));
                value
            });
        }
    }

    fn visit(&mut self, block: BlockId) {
        self.block = block;
        if let Some(basic_block) = self.function.blocks.get(block.index()) {
            self.instruction = self.body.block_starts[block.index()];
            for (slot, ty) in self.merging_variables(block) {
                let phi = self.new_phi(ty);
                let version = self.set_variable(slot, phi, VersionOrigin::Merge(Vec::new()));
                self.merged[block.index()].push(version);
            }
            for instruction in &basic_block.instructions {
                let result = match (&instruction.kind, &instruction.operands[..]) {
                    (Kind::Phi(_), [only]) => self.operand(only, 0),
                    (Kind::Phi(_), _) => self.each_part(instruction.ty, |this, _, ty| this.new_phi(ty)),
                    _ => self.instruction(instruction),
                };
                if let Some(local) = instruction.result {
                    self.define(local, self.instruction, result);
                }
                self.instruction += 1;
            }
            self.terminator(basic_block);
        }
        for next in self.body.cfg[block].successors.clone() {
            for (place, (slot, ty)) in self.merging_variables(next).into_iter().enumerate() {
                let version = self.variable(slot, ty);
                self.arrivals.push((block, next, place, version));
            }
        }
    }

    fn merging_variables(&self, block: BlockId) -> Vec<(SlotId, Type)> {
        self.slots.merges[block.index()]
            .iter()
            .filter_map(|&slot| Some((slot, self.slots.types[slot.index()]?)))
            .collect()
    }

    fn connect_phis(&mut self) {
        for (basic_block, block) in self.function.blocks.iter().zip((0..).map(BlockId)) {
            if !matches!(basic_block.at(0).kind, Kind::Phi(_)) {
                continue;
            }
            let cfg = &self.body.cfg;
            let entered_from: FxHashMap<_, _> =
                cfg[block].predecessors.iter().map(|&from| (cfg[from].branch_from.unwrap_or(from), from)).collect();
            for (instruction, number) in basic_block.instructions.iter().zip(self.body.block_starts[block.index()]..) {
                let (Kind::Phi(sources), Some(local)) = (&instruction.kind, instruction.result) else { break };
                if sources.len() == 1 {
                    continue;
                }
                self.instruction = number;
                let merged = self.locals[local as usize].clone();
                for (position, (operand, from)) in (0..).zip(instruction.operands.iter().zip(sources)) {
                    let Some(&from) = entered_from.get(from) else { continue };
                    self.block = from;
                    for ((_, phi), (_, input)) in merged.lanes().zip(self.operand(operand, position).lanes()) {
                        self.add_input(phi, from, input);
                    }
                }
            }
        }
    }

    fn connect_variables(&mut self) {
        for (from, to, place, arriving) in std::mem::take(&mut self.arrivals) {
            let versions = &mut self.body.variables.versions;
            let input = versions[arriving.index()].value;
            let merged = &mut versions[self.merged[to.index()][place].index()];
            if let VersionOrigin::Merge(inputs) = &mut merged.origin {
                inputs.push(arriving);
            }
            let phi = merged.value;
            self.add_input(phi, from, input);
        }
    }

    /// A loop with several ways in gets a second phi for those, so that each of its own has a single first value.
    fn new_phi(&mut self, ty: Type) -> ValueId {
        let (cfg, values) = (&self.body.cfg, &mut self.body.values);
        let entries = cfg[self.block].predecessors.iter().filter(|&&from| !cfg.dominates(self.block, from));
        let before = cfg[self.block].dominator.filter(|_| cfg.headed_by(self.block).is_some() && entries.count() > 1);
        let first = before.map(|before| (before, values.phi(ty, before, self.instruction, Vec::new())));
        let phi = values.phi(ty, self.block, self.instruction, first.into_iter().collect());
        self.entry_phis.extend(first.map(|(_, first)| (phi, first)));
        phi
    }

    fn add_input(&mut self, phi: ValueId, from: BlockId, input: ValueId) {
        let (cfg, values) = (&self.body.cfg, &mut self.body.values);
        let first = self.entry_phis.get(&phi).filter(|_| !cfg.dominates(values[phi].home, from));
        let phi = first.copied().unwrap_or(phi);
        if let Definition::Phi(phi) = values[phi].definition {
            values.phis[phi as usize].inputs.push((from, input));
        }
    }

    fn terminator(&mut self, block: &Block) {
        let Block { terminator, targets, .. } = block;
        match &terminator.kind {
            Kind::Return => {
                let returned = terminator.operands.first().map(|operand| self.operand(operand, 0)).unwrap_or_default();
                self.act(ActionKind::Return(returned.lanes().collect()));
            }
            Kind::Branch => self.conditional_branch(&terminator.operands[0], targets),
            Kind::Switch(cases) => self.switch(&terminator.operands[0], cases.as_deref().unwrap_or_default(), targets),
            Kind::Call(call) => {
                let result = self.call(terminator, call);
                if let Some(local) = terminator.result {
                    self.define(local, self.instruction, result);
                }
            }
            _ => _ = self.instruction(terminator),
        }
    }

    fn conditional_branch(&mut self, condition: &Operand, targets: &[BlockId]) {
        let Some(condition) = self.operand(condition, 0).scalar() else { return };
        if targets[0] != targets[1] && !targets.iter().any(|&target| self.is_promised_unreachable(target)) {
            for (target, block) in self.branch_blocks() {
                self.body.branches.push(Branch { block, condition, holds: target == targets[0] });
            }
        }
    }

    fn switch(&mut self, value: &Operand, cases: &[u64], targets: &[BlockId]) {
        let Some(value) = self.operand(value, 0).scalar() else { return };
        let ty = self.body.values[value].ty;
        let blocks = self.branch_blocks();
        if blocks.iter().any(|&(target, _)| self.is_promised_unreachable(target)) {
            return;
        }
        let mut spans: FxHashMap<BlockId, (i64, i64)> = FxHashMap::default();
        for (&case, &target) in cases.iter().zip(&targets[1..]) {
            let case = ty.sign_extend(case as i64);
            let span = spans.entry(target).or_insert((case, case));
            *span = (span.0.min(case), span.1.max(case));
        }
        spans.remove(&targets[0]);
        for (target, block) in blocks {
            let Some(&(low, high)) = spans.get(&target) else { continue };
            let at_least = Predicate::Greater { signed: true, strict: false };
            for (predicate, bound) in [(at_least, low), (at_least.swapped(), high)] {
                let bound = self.body.values.constant(bound, ty);
                let condition = self.pure(Definition::Compare(predicate, value, bound), Type::Integer(1));
                self.body.branches.push(Branch { block, condition, holds: true });
            }
        }
    }

    /// Each target of the current block's branch, with the block that only this branch enters.
    fn branch_blocks(&self) -> Vec<(BlockId, BlockId)> {
        let cfg = &self.body.cfg;
        let target = |block: BlockId| if cfg[block].branch_from.is_some() { cfg[block].successors[0] } else { block };
        let alone = cfg[self.block].successors.iter().filter(|&&block| cfg[block].predecessors.len() == 1);
        alone.map(|&block| (target(block), block)).collect()
    }

    /// `__builtin_unreachable` is a promise, and the code generator may drop the test that leads to it.
    fn is_promised_unreachable(&self, mut block: BlockId) -> bool {
        const LONGEST_DETOUR: usize = 8;
        for _ in 0..LONGEST_DETOUR {
            let basic_block = &self.function.blocks[block.index()];
            match basic_block.terminator.kind {
                Kind::Unreachable => return self.shared.is_empty_promise(basic_block),
                Kind::Jump if basic_block.instructions.is_empty() => block = basic_block.targets[0],
                _ => break,
            }
        }
        false
    }
}
