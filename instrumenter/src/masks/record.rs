//! Writes into the module what `colorstack-verify` needs to know.

use super::callers::{Callers, Results};
use super::states::{Cleaning, Kind, State};
use super::tags::SOURCE_DRIFT;
use crate::ir::AttributePlace;
use crate::program::{Body, Program};
use colorstack_format::{Sink, SourceCondition};
use std::collections::BTreeMap;

/// Repeats the classification on the instructions that it names.
pub fn trust(body: &Body) {
    let trust = &body.classified.trust;
    for source in &trust.sources {
        let instruction = body.instruction(source.instruction);
        let condition = match source.when {
            SourceCondition::Always => "always",
            SourceCondition::SlotTag => "slot-tag",
            SourceCondition::Arguments if instruction.is_call() => "arguments",
            SourceCondition::Arguments => "foreign",
        };
        instruction.set_metadata("colorstack.source", &[condition]);
    }
    trust.internal_calls.iter().for_each(|&call| body.instruction(call).set_metadata("colorstack.internal", &[]));
    let is_pointer = |it: &&Sink| body.instruction(it.instruction).operand(it.word().0).ty().is_pointer();
    let sinks = |only_read: bool| {
        let sinks = trust.sinks.iter().filter(is_pointer).filter(move |it| it.read_only || !only_read);
        sinks.map(|it| (it.instruction, it.operand))
    };
    operands(body, "colorstack.sink", sinks(false));
    operands(body, "colorstack.sink.read-only", sinks(true));
    let words = trust.sinks.iter().filter(|it| !is_pointer(it));
    operands(body, "colorstack.sink.words", words.map(|it| (it.instruction, it.operand)));
    operands(body, "colorstack.reads", trust.read_only_arguments.iter().map(|it| (it.instruction, it.operand)));
}

/// States who may call each function, and what it assumes of its parameters.
pub fn interfaces<'a>(program: &Program<'a>, callers: &Callers<'a>, parameters: &[Vec<State>]) {
    for function in program.module.functions().into_iter().filter(|&function| callers.is_modelled(function)) {
        function.set_string_attribute(AttributePlace::Function, "colorstack.modelled", "");
    }
    for ((body, exposure), parameters) in program.bodies.iter().zip(&callers.exposures).zip(parameters) {
        let results = match exposure.results {
            Results::Exact => "",
            Results::Sifted => "words",
            Results::Wrapped => "wrapped",
        };
        let marks = [
            ("colorstack.replaceable", "", exposure.is_replaceable),
            ("colorstack.outside", "", exposure.is_called_from_outside),
            ("colorstack.returns-outside", results, exposure.returns_outside),
        ];
        for (mark, value, _) in marks.into_iter().filter(|&(.., holds)| holds) {
            body.function.set_string_attribute(AttributePlace::Function, mark, value);
        }
        for (state, index) in parameters.iter().zip(0..) {
            let (key, value) = match (state.kind, state.cleaning) {
                (Kind::Trusted, Cleaning::None) => ("colorstack.trusted", state.drift.to_string()),
                (Kind::Trusted, _) => ("colorstack.trusted", SOURCE_DRIFT.to_string()),
                (Kind::Plain, Cleaning::None) => ("colorstack.plain", state.drift.to_string()),
                (Kind::Plain | Kind::Protected, _) => continue,
            };
            body.function.set_string_attribute(AttributePlace::Parameter(index), key, &value);
        }
    }
}

fn operands(body: &Body, kind: &str, operands: impl Iterator<Item = (u32, u32)>) {
    let mut lists: BTreeMap<u32, Vec<String>> = BTreeMap::new();
    operands.for_each(|(instruction, operand)| lists.entry(instruction).or_default().push(operand.to_string()));
    for (instruction, list) in lists {
        body.instruction(instruction).set_metadata(kind, &list.iter().map(String::as_str).collect::<Vec<_>>());
    }
}
