//! What the instrumenter must know of each function's pointers.

use colorstack_facts::Program;
use colorstack_facts::uses::Target;
use colorstack_reports::{Operand, Sink, Source, SourceCondition, Trust};
use colorstack_rules::{Condition, Outcome};

pub fn by_function(program: &Program, outcome: &Outcome) -> Vec<Trust> {
    let own = |(id, function): (colorstack_facts::ids::FunctionId, &colorstack_facts::Function)| {
        let inside = function
            .calls
            .iter()
            .filter(|it| it.target == Target::Indirect && program.boundary.stays_inside(it.signature));
        let mut trust = Trust {
            replaceable: !program.headers[id.index()].is_final,
            called_from_outside: program.boundary[id].called_from_outside,
            internal_calls: inside.map(|call| call.instruction).collect(),
            read_only_arguments: function
                .read_only_arguments
                .iter()
                .map(|&(instruction, operand)| Operand { instruction, operand })
                .collect(),
            relied_on: outcome.relied_on[id.index()].clone(),
            ..Trust::default()
        };
        trust.internal_calls.sort_unstable();
        trust.read_only_arguments.sort_unstable();
        trust
    };
    let mut all: Vec<_> = program.function_ids().map(own).collect();
    for &(function, index) in &outcome.trust.parameters {
        all[function.index()].parameters.push(index);
    }
    for &(site, condition) in &outcome.trust.sources {
        let when = match condition {
            Condition::Always => SourceCondition::Always,
            Condition::SlotTag => SourceCondition::SlotTag,
            Condition::Arguments => SourceCondition::Arguments,
        };
        all[site.function.index()].sources.push(Source { instruction: site.instruction, when });
    }
    for sink in &outcome.trust.sinks {
        let (instruction, operand) = (sink.site.instruction, sink.operand);
        all[sink.site.function.index()].sinks.push(Sink {
            instruction,
            operand,
            observed: sink.observed,
            read_only: !sink.written,
        });
    }
    for &(site, port) in &outcome.trust.exempt {
        all[site.function.index()].sinks.push(Sink::of_word(site.instruction, port.index, port.lane));
    }
    for site in &outcome.probes {
        all[site.function.index()].guard_probes.push(site.instruction);
    }
    all
}
