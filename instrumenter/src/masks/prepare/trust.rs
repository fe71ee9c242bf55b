//! Writes into the module what `colorstack-verify` needs to know of the classification.

use crate::program::Body;
use colorstack_format::{Sink, SourceCondition};
use std::collections::BTreeMap;

/// Repeats the classification on the instructions that it names.
pub fn record(body: &Body) {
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

fn operands(body: &Body, kind: &str, operands: impl Iterator<Item = (u32, u32)>) {
    let mut lists: BTreeMap<u32, Vec<String>> = BTreeMap::new();
    operands.for_each(|(instruction, operand)| lists.entry(instruction).or_default().push(operand.to_string()));
    for (instruction, list) in lists {
        body.instruction(instruction).set_metadata(kind, &list.iter().map(String::as_str).collect::<Vec<_>>());
    }
}
