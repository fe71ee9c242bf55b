//! Puts the relations that the rules have derived into one verdict for each allocation.

use crate::cells::Cells;
use crate::graph::{Graph, Node};
use crate::integrity::Integrity;
use crate::ranges::Ranges;
use crate::trace::{Findings, Found, Reliance};
use crate::trust::Trust;
use crate::verdict::{Allocation, Assumption, Explained, Fault, How, Site, Span, Step, Verdict};
use colorstack_facts::Program;
use colorstack_facts::bases::Origin;
use colorstack_facts::ids::SlotId;
use rustc_hash::FxHashMap;

pub fn verdicts(
    program: &Program,
    ranges: &Ranges,
    traced: &Found,
    (graph, cells): (&Graph, &Cells),
    integrity: &Integrity,
    trust: &Trust,
) -> Vec<Vec<Verdict>> {
    let overwritten = overwritten(cells, integrity);
    let assumptions = assumptions(program, ranges, traced);
    let mut zeroed: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for &(of, slots) in &trust.zeroed {
        zeroed.entry(of).or_default().push(Span::of(slots, program.survey.pointer_bytes.into()));
    }
    let verdict = |of: Allocation| {
        let Some(findings) = traced.get(&of) else {
            return Verdict {
                in_bounds: whole_variable(program, of),
                zeroed: merged(zeroed.get(&of)),
                ..Verdict::default()
            };
        };
        if integrity.is_unsafe.contains(&of) {
            let faults = if findings.faults.is_empty() {
                inherited_faults(program, findings, graph, integrity)
            } else {
                findings.faults.clone()
            };
            let address_observed =
                findings.address_observed || faults.iter().any(|it| it.finding == Fault::CastWithNumbers);
            return Verdict { faults, address_observed, ..Verdict::default() };
        }
        let waived_chain = findings.waived.as_ref().map(|waived| waived.chain.clone());
        Verdict {
            in_bounds: findings.in_bounds.clone(),
            linear: findings.linear.clone(),
            overwritten: overwritten.get(&of).cloned().or(waived_chain).map(|chain| Explained { finding: (), chain }),
            waived: findings.waived.clone(),
            guard_bytes: findings.guard_bytes,
            tag_tested: trust.tag_tested.contains(&of) || findings.waived.is_some(),
            zeroed: merged(zeroed.get(&of)),
            rests_on: assumptions.get(&of).cloned().unwrap_or_default(),
            ..Verdict::default()
        }
    };
    let of_function = |(function, it): (_, &colorstack_facts::Function)| {
        (0..it.slots.len()).map(|slot| verdict(Allocation { function, slot: SlotId::new(slot) })).collect()
    };
    program.function_ids().map(of_function).collect()
}

fn whole_variable(program: &Program, of: Allocation) -> Option<Explained<Span>> {
    let size = program[of.function].slots[of.slot.index()].size?;
    Some(Explained { finding: Span { start: 0, end: size.into() }, chain: Vec::new() })
}

/// The faults that only the whole program shows.
fn inherited_faults(
    program: &Program,
    findings: &Findings,
    graph: &Graph,
    integrity: &Integrity,
) -> Vec<Explained<Fault>> {
    let holder = findings.relies.iter().find(|holder| integrity.is_untrusted.contains(&holder.finding.0));
    let holder = holder.map(|Explained { finding: (holder, reliance), chain }| Explained {
        finding: Fault::ReliesOn { holder: *holder, steered: *reliance == Reliance::Destination },
        chain: chain.clone(),
    });
    let cast = findings.reaches.iter().find_map(|&(function, base)| {
        let node = graph.base(function, base);
        let chain = match program[function].bases[base.index()].origin {
            Origin::Unpacked { instruction } | Origin::Result { instruction } => {
                vec![Step { site: Site { function, instruction }, how: How::Used }]
            }
            _ => Vec::new(),
        };
        (graph.is_scalar(node) && integrity.is_tainted[node as usize] || integrity.is_sifted[node as usize])
            .then_some(Explained { finding: Fault::CastWithNumbers, chain })
    });
    holder.into_iter().chain(cast).collect()
}

/// For each pointer-unsafe allocation: a pointer's access, then the write that may land on it.
fn overwritten(cells: &Cells, integrity: &Integrity) -> FxHashMap<Allocation, Vec<Step>> {
    let is_tainted = |node: Node| integrity.is_tainted[node as usize];
    let tainted = cells.written_at.iter().filter(|it| is_tainted(it.1)).map(|&(cell, _, site)| (cell, site));
    let mut writes: FxHashMap<Node, Site> = FxHashMap::default();
    for (cell, site) in cells.clobbered.iter().copied().chain(tainted) {
        writes.entry(cell).and_modify(|first| *first = site.min(*first)).or_insert(site);
    }
    let mut chains = FxHashMap::default();
    for &(cell, of, site) in cells.typed.iter().filter(|it| is_tainted(it.0)) {
        let write = writes.get(&cell).map(|&site| Step { site, how: How::Written });
        chains.entry(of).or_insert_with(|| std::iter::once(Step { site, how: How::Used }).chain(write).collect());
    }
    chains
}

/// A verdict rests on what its own proof takes on trust, and on what its holders' proofs do.
fn assumptions(program: &Program, ranges: &Ranges, traced: &Found) -> FxHashMap<Allocation, Vec<Assumption>> {
    let from_user = |symbol| program.models.find(&program.symbol(symbol).name).is_some_and(|model| model.from_user);
    let behind = ranges.models_behind(from_user);
    let (mut pending, mut dependents) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
    for (&of, findings) in traced {
        let models = findings.models.iter().chain(findings.terms.iter().flat_map(|term| behind.get(term)).flatten());
        pending.extend(models.map(|&model| (of, Assumption::Model(model))));
        pending.extend(findings.waived.as_ref().map(|_| (of, Assumption::Hint(of))));
        pending.extend(findings.by_signature.iter().map(|&caller| (of, Assumption::CallSignature(caller))));
        findings.relies.iter().for_each(|holder| dependents.entry(holder.finding.0).or_default().push(of));
    }
    let mut assumptions: FxHashMap<_, Vec<_>> = FxHashMap::default();
    while let Some((of, assumption)) = pending.pop() {
        let known = assumptions.entry(of).or_default();
        if let Err(place) = known.binary_search(&assumption) {
            known.insert(place, assumption);
            pending.extend(dependents.get(&of).into_iter().flatten().map(|&dependent| (dependent, assumption)));
        }
    }
    assumptions
}

fn merged(spans: Option<&Vec<Span>>) -> Vec<Span> {
    let mut spans = spans.cloned().unwrap_or_default();
    spans.sort_unstable();
    spans.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        kept.end = if touches { kept.end.max(next.end) } else { kept.end };
        touches
    });
    spans
}
