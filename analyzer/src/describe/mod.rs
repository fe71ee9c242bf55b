//! Turns the rules' outcome into the classification, with names, lines and words.

mod reasons;
mod trust;

use colorstack_facts::ids::{FunctionId, LocationId, SlotId};
use colorstack_facts::survey::Binding;
use colorstack_facts::uses::Target;
use colorstack_facts::{Program, Slot};
use colorstack_reports::*;
use colorstack_rules::{self as rules, Outcome, Verdict};
use rayon::prelude::*;
use std::collections::BTreeMap;

const GRANULE: u64 = 16;
/// Comparing every pair of lifetimes is quadratic.
const MOST_SHARING: usize = 128;

pub fn classification(program: &Program, outcome: &Outcome, module_hash: String, depth_limit: u32) -> Classification {
    let describer = Describer { program, outcome, depth_limit };
    let trust = trust::by_function(program, outcome).into_par_iter().enumerate();
    let files = program.survey.debug_info.files.iter();
    Classification {
        format: FORMAT,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        module_hash,
        target: program.survey.target.clone(),
        depth_limit,
        closed: program.boundary.closed,
        functions: trust.map(|(index, trust)| describer.function(FunctionId::new(index), trust)).collect(),
        outside: outside(program),
        unanalysed: Vec::new(),
        sources: files
            .map(|it| SourceFile { file: it.name.to_string(), directory: it.directory.clone(), md5: it.md5.clone() })
            .collect(),
    }
}

struct Describer<'a> {
    program: &'a Program,
    outcome: &'a Outcome,
    depth_limit: u32,
}

impl Describer<'_> {
    fn function(&self, id: FunctionId, trust: Trust) -> Function {
        let slots = 0..self.program[id].slots.len();
        let mut allocations: Vec<_> =
            slots.map(|slot| self.allocation(rules::Allocation { function: id, slot: SlotId::new(slot) })).collect();
        self.find_disjoint(id, &mut allocations);
        let (file, line) = self.place(self.program.headers[id.index()].declared);
        Function { name: self.program.name(id).to_owned(), file, line, allocations, trust }
    }

    fn slot(&self, of: rules::Allocation) -> &Slot {
        &self.program[of.function].slots[of.slot.index()]
    }

    fn verdict(&self, of: rules::Allocation) -> &Verdict {
        &self.outcome.verdicts[of.function.index()][of.slot.index()]
    }

    fn allocation(&self, of: rules::Allocation) -> Allocation {
        let (slot, verdict) = (self.slot(of), self.verdict(of));
        let class = match verdict {
            _ if !verdict.faults.is_empty() => Class::Unsafe,
            Verdict { linear: Some(_), .. } => Class::Guarded,
            _ => Class::Safe,
        };
        let usable = slot.size.unwrap_or(0).next_multiple_of(if class == Class::Guarded { GRANULE } else { 1 });
        let inside =
            |span: &rules::Span| ByteRange { start: span.start.max(0) as i64, end: span.end.min(usable.into()) as i64 };
        let (file, line) = self.place(self.declared(of));
        Allocation {
            instruction: slot.instruction,
            variable: slot.variable.as_ref().and_then(|variable| variable.name.clone()),
            file,
            line,
            size: slot.size,
            align: slot.align.into(),
            class,
            pointer_safe: class != Class::Unsafe && verdict.overwritten.is_none(),
            reasons: self.reasons(of),
            rests_on: self.assumptions(of),
            placement: Placement {
                dynamic: !slot.is_static,
                guard_bytes: verdict.guard_bytes,
                tag_tested: verdict.tag_tested,
                zeroed: verdict.zeroed.iter().map(inside).filter(|bytes| bytes.start < bytes.end).collect(),
                address_observed: verdict.address_observed,
                disjoint_from: Vec::new(),
            },
        }
    }

    /// An allocation without a variable, such as one from `alloca()`, may still have a line of its own.
    fn declared(&self, of: rules::Allocation) -> Option<LocationId> {
        let slot = self.slot(of);
        slot.variable
            .as_ref()
            .and_then(|variable| variable.declared)
            .or(self.program[of.function].locations[slot.instruction as usize])
    }

    fn place(&self, location: Option<LocationId>) -> (Option<String>, Option<u32>) {
        let location =
            location.map(|id| &self.program.survey.debug_info.locations[id.index()]).filter(|it| it.line > 0);
        location.map(|it| (it.file.to_string(), it.line)).unzip()
    }

    fn assumptions(&self, of: rules::Allocation) -> Vec<Assumption> {
        let describe = |assumption: &rules::Assumption| match *assumption {
            rules::Assumption::Hint(_) => Assumption { kind: AssumptionKind::Hint, name: "colorstack.safe".to_owned() },
            rules::Assumption::CallSignature(caller) => {
                Assumption { kind: AssumptionKind::CallSignature, name: self.program.name(caller).to_owned() }
            }
            rules::Assumption::Model(symbol) => {
                let name = self.program.symbol(symbol).name.clone();
                let from_user = self.program.models.find(&name).is_some_and(|model| model.from_user);
                Assumption {
                    kind: if from_user { AssumptionKind::UserModel } else { AssumptionKind::LibraryModel },
                    name,
                }
            }
        };
        let mut assumptions: Vec<_> = self.verdict(of).rests_on.iter().map(describe).collect();
        // An intrinsic means what LLVM defines it to mean.
        assumptions.retain(|it| it.kind != AssumptionKind::LibraryModel || !it.name.starts_with("llvm."));
        if self.slot(of).hinted_safe == Some(false) {
            assumptions.push(Assumption { kind: AssumptionKind::Hint, name: "colorstack.unsafe".to_owned() });
        }
        assumptions.sort();
        assumptions.dedup();
        assumptions
    }

    fn find_disjoint(&self, id: FunctionId, allocations: &mut [Allocation]) {
        let (function, tagged) =
            (&self.program[id], |it: &Allocation| it.class != Class::Safe || it.placement.tag_tested);
        let shares = |&index: &usize| tagged(&allocations[index]) && !allocations[index].placement.dynamic;
        let candidates: Vec<_> = (0..allocations.len()).filter(shares).take(MOST_SHARING).collect();
        let lifetimes = &function.body.lifetimes;
        for &index in &candidates {
            let others = candidates
                .iter()
                .filter(|&&other| other != index && lifetimes[index].is_disjoint_from(&lifetimes[other]));
            allocations[index].placement.disjoint_from =
                others.map(|&other| function.slots[other].instruction).collect();
        }
    }
}

fn outside(program: &Program) -> Vec<OutsideFunction> {
    let mut found = BTreeMap::new();
    for call in program.functions.iter().flat_map(|function| &function.calls) {
        let Some(symbol) = call.symbol.map(|symbol| program.symbol(symbol)).filter(|it| !it.name.starts_with("llvm."))
        else {
            continue;
        };
        let kind = match call.target {
            Target::Direct(_) | Target::Indirect => continue,
            Target::Modelled if program.models.find(&symbol.name).is_some_and(|model| model.from_user) => {
                OutsideKind::UserModel
            }
            Target::Modelled => OutsideKind::LibraryModel,
            Target::Outside if matches!(symbol.binding, Binding::Declared | Binding::Optional) => OutsideKind::Unknown,
            Target::Outside | Target::Replaceable(_) => OutsideKind::Replaceable,
        };
        *found.entry((symbol.name.as_str(), kind)).or_insert(0) += 1;
    }
    found.into_iter().map(|((name, kind), calls)| OutsideFunction { name: name.to_owned(), kind, calls }).collect()
}
