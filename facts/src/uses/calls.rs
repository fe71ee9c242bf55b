//! The uses that a call makes of its callee and arguments.

use super::collect::{Collector, Context};
use super::{CallSite, Callback, Escape, Target, UseKind};
use crate::bases::Origin;
use crate::body::values::{Definition, Type};
use crate::body::{Action, ActionKind, Body, Call, Callee};
use crate::ids::{BaseId, CallId, SymbolId, TermId};
use crate::models::{Clause, Model};
use crate::survey::Binding;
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
            None if self.model(call).is_some() => Target::Modelled,
            None => Target::Outside,
        }
    }

    pub(super) fn model(&self, call: &Call) -> Option<&Model> {
        let Callee::Symbol(symbol) = call.callee else { return None };
        let symbol = &self.survey.symbols[symbol.index()];
        let declared = matches!(symbol.binding, Binding::Declared | Binding::Optional);
        self.models.find(&symbol.name).filter(|model| declared && model.accepts(call.argument_count))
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
                Target::Modelled => context.model(call)?.clauses.iter().find_map(|clause| {
                    let Clause::Yields { least, most } = *clause else { return None };
                    call.argument(most).filter(|&most| body.values[most].ty == ty).map(|most| KnownResult::UpTo {
                        least,
                        most,
                        model: call.symbol(),
                    })
                }),
                _ => None,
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

        if let Some((model, symbol)) = self.context.model(call).zip(symbol) {
            self.model = Some(symbol);
            self.apply(model, call, id);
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
        if let Origin::Symbol(function) = self.builder.bases.origin(self.base(argument))
            && !self.context.survey.symbols[callee.index()].name.starts_with("llvm.")
        {
            self.callbacks.push(Callback::Function(function));
        }
    }

    fn inputs(&mut self, call: &Call) -> Vec<(Input, TermId)> {
        let named =
            call.arguments.iter().filter(|argument| argument.port.index < call.fixed_arguments && !argument.by_value);
        let (pointers, numbers): (Vec<&crate::body::Argument>, Vec<_>) =
            named.partition(|argument| self.ty(argument.value) == Type::Pointer);
        let mut inputs: Vec<_> =
            numbers.iter().map(|argument| (Input::Parameter(argument.port), argument.value)).collect();
        for (position, from) in pointers.iter().enumerate() {
            for to in pointers[position + 1..].iter().take(FURTHEST_PAIR) {
                let (first, second) = (self.base(from.value), self.base(to.value));
                let is_parameter = |base| matches!(self.builder.bases.origin(base), Origin::Parameter(_));
                if first == second && !first.is_shared() || is_parameter(first) && is_parameter(second) {
                    inputs.push((
                        Input::Distance(from.port.index, to.port.index),
                        self.builder.difference(to.value, from.value),
                    ));
                }
            }
        }
        let mut term = |value| {
            let term = self.builder.term(value, self.block);
            self.builder.guarded(term, self.block)
        };
        inputs.into_iter().map(|(input, value)| (input, term(value))).collect()
    }
}
