//! The uses that a call makes of its callee and arguments.

use super::collect::{Collector, Context};
use super::{CallSite, Callback, Escape, Target, UseKind};
use crate::bases::Origin;
use crate::body::values::{Definition, Port, Type};
use crate::body::{Action, ActionKind, Argument, Body, Call, Callee};
use crate::ids::{BaseId, CallId, SymbolId, TermId};
use crate::models::Clause;
use crate::terms::{Input, KnownResult};
use rustc_hash::FxHashMap;

/// How far apart in an argument list the two ends of a buffer are looked for.
const FURTHEST_PAIR: usize = 2;

impl Context<'_> {
    pub(super) fn target(&self, call: &Call) -> Target {
        let symbol = match call.callee {
            Callee::Symbol(symbol) => &self.survey.symbols[symbol.index()],
            Callee::Pointer(_) => return Target::Indirect,
            Callee::Assembly => return Target::Outside,
        };
        match symbol.body {
            Some(body) if self.headers[body.index()].is_final => Target::Direct(body),
            Some(body) => Target::Replaceable(body),
            None if self.modelled(call).is_some() => Target::Modelled,
            None => Target::Outside,
        }
    }

    /// The call that `llc` may make for `llvm.memcpy` and its kin, where it reaches a function of the module.
    fn lowered(&self, call: &Call) -> Option<Call> {
        (!self.memory_functions.is_empty() && self.modelled(call).is_some()).then_some(())?;
        let words: Vec<_> = self.survey.symbols[call.symbol()?.index()].name.splitn(4, '.').collect();
        let name = match words[..] {
            ["llvm", name, variant, ..] if variant != "inline" => name,
            ["mempcpy"] => "memcpy",
            _ => return None,
        };
        let &(symbol, body) = self.memory_functions.get(name)?;
        // The intrinsic's byte is narrower than the function's, and its last argument is not passed.
        let is_passed = |index| index < 3 && (name, index) != ("memset", 1);
        Some(Call {
            callee: Callee::Symbol(symbol),
            signature: self.headers[body.index()].signature,
            fixed_arguments: 3,
            argument_count: 3,
            arguments: call.arguments.iter().filter(|argument| is_passed(argument.port.index)).copied().collect(),
            results: Default::default(),
        })
    }
}

pub fn known_results(context: &Context, body: &Body, actions: &[Action]) -> FxHashMap<u32, KnownResult> {
    let known = |action: &Action| match &action.kind {
        // The lanes of one load share its instruction, so only a whole value is known by it.
        ActionKind::Load { address, value: Some(value), .. } => {
            matches!(body.values[*value].definition, Definition::Loaded { lane: 0, .. })
                .then_some(KnownResult::LoadedFrom(*address))
        }
        ActionKind::Call(call) => {
            let [(0, result)] = call.results[..] else { return None };
            let ty = body.values[result].ty;
            match context.target(call) {
                Target::Direct(callee) => {
                    (context.headers[callee.index()].result == Some(ty)).then_some(KnownResult::Returned(callee))
                }
                Target::Modelled => {
                    let modelled = context.modelled(call)?;
                    modelled.model.clauses.iter().find_map(|clause| {
                        let Clause::Yields { least, most } = *clause else { return None };
                        let most = modelled.bound_of_result(most, ty, &body.values)?;
                        Some(KnownResult::UpTo { least, most, model: call.symbol() })
                    })
                }
                Target::Replaceable(_) | Target::Indirect | Target::Outside => None,
            }
        }
        _ => None,
    };
    actions.iter().filter_map(|action| Some((action.instruction, known(action)?))).collect()
}

impl Collector<'_> {
    pub fn call(&mut self, call: &Call) {
        let first = self.uses.len() as u32;
        self.add_call(call);
        if let Some(added) = self.calls.last_mut() {
            added.uses = first..self.uses.len() as u32;
        }
        if let Some(lowered) = self.context.lowered(call) {
            self.call(&lowered);
        }
    }

    fn add_call(&mut self, call: &Call) {
        let (id, target) = (CallId::new(self.calls.len()), self.context.target(call));
        let symbol = call.symbol();
        let results = call.results.iter().filter(|&&(_, value)| self.is_address_sized(value));
        let results = results.map(|&(lane, value)| (lane, self.base(value))).collect();
        let inputs =
            if matches!(target, Target::Direct(_) | Target::Indirect) { self.inputs(call) } else { Vec::new() };
        self.calls.push(CallSite {
            instruction: self.instruction,
            target,
            symbol,
            signature: call.signature,
            inputs,
            results,
            uses: 0..0,
        });

        if let Some(modelled) = self.context.modelled(call) {
            self.model = symbol;
            self.apply(modelled, id);
            self.model = None;
            return;
        }
        if let Callee::Pointer(callee) = call.callee {
            self.add(callee, UseKind::Callee { call: id });
        }
        for argument in &call.arguments {
            self.hand_on(argument.value);
            if !self.is_address_sized(argument.value) {
                continue;
            }
            if !matches!(target, Target::Direct(_)) {
                let is_in_struct =
                    call.arguments.iter().any(|it| it.port.index == argument.port.index && it.port.lane > 0);
                self.send_word(Some(argument.port.index), argument.port.lane, argument.value, is_in_struct);
            }
            match (target, symbol) {
                (Target::Outside, None) => self.escape(argument.value, Escape::Assembly(id)),
                (Target::Outside, Some(symbol)) => {
                    self.escape(argument.value, Escape::UnknownCallee(id));
                    self.may_call_back(argument.value, symbol);
                }
                _ if argument.port.index >= call.fixed_arguments => self.escape(argument.value, Escape::Variadic(id)),
                _ if argument.by_value => {
                    self.escape(argument.value, Escape::UnknownInstruction);
                    let offset = self.constant(0);
                    self.add_at(BaseId::UNKNOWN, offset, UseKind::Argument { call: id, port: argument.port });
                }
                _ => {
                    self.add(argument.value, UseKind::Argument { call: id, port: argument.port });
                }
            }
        }
    }

    /// Whatever function is handed to code without a model may be called by it.
    fn may_call_back(&mut self, argument: crate::ids::ValueId, callee: SymbolId) {
        let Origin::Symbol(function) = self.builder.bases.origin(self.base(argument)) else { return };
        let callee = &self.context.survey.symbols[callee.index()].name;
        if callee.starts_with("register_printf_") {
            self.conversions.push(function);
        } else if self.context.models.is_c_library(callee) {
            self.callbacks.push(Callback::Function(function));
        } else if !callee.starts_with("llvm.") {
            self.handed_out.push(function);
        }
    }

    fn inputs(&mut self, call: &Call) -> Vec<(Input, TermId)> {
        let is_named =
            |it: &&Argument| it.port.index < call.fixed_arguments && it.port.lane != Port::REST && !it.by_value;
        let (pointers, numbers): (Vec<&Argument>, Vec<_>) =
            call.arguments.iter().filter(is_named).partition(|argument| self.ty(argument.value) == Type::Pointer);
        let mut inputs = Vec::new();
        for number in numbers {
            let mut term = self.builder.term(number.value, self.block);
            if call.symbol().is_none() {
                term = self.builder.unless_sifted(term, self.ty(number.value));
            }
            inputs.push((Input::Parameter(number.port), term));
        }
        for (position, from) in pointers.iter().enumerate() {
            let Some(anchor) = self.builder.anchor(from.value, self.block) else { continue };
            inputs.push((Input::Parameter(from.port), anchor));
            for to in pointers[position + 1..].iter().take(FURTHEST_PAIR) {
                let (first, second) = (self.base(from.value), self.base(to.value));
                let is_parameter = |base| matches!(self.builder.bases.origin(base), Origin::Parameter(_));
                if first == second || is_parameter(first) && is_parameter(second) {
                    let distance = self.builder.difference(to.value, from.value);
                    let distance = self.builder.term(distance, self.block);
                    let anchors = [Some(anchor), self.builder.anchor(to.value, self.block)];
                    let distance = self.builder.unless_masked(distance, anchors);
                    inputs.push((Input::Distance(from.port.index, to.port.index), distance));
                }
            }
        }
        inputs.into_iter().map(|(input, term)| (input, self.builder.guarded(term, self.block))).collect()
    }
}
