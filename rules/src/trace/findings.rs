//! What one trace has found about each of its roots, without the activations.

use super::chains::Chains;
use super::flow::Flow;
use super::objects::{Footprint, GRANULE, Instance, Object};
use super::proof::{Proof, Reliance};
use super::world::{Activation, World};
use crate::verdict::{Allocation, Explained, Fault, How, Linear, Site, Span};
use colorstack_facts::ids::{BaseId, FunctionId, SymbolId, TermId, UseId};
use colorstack_facts::uses::{Effect, Target, UseKind};
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem::discriminant;

/// Of different kinds; more would bury the first.
const MOST_FAULTS: usize = 3;

#[derive(Default)]
pub struct Findings {
    pub faults: Vec<Explained<Fault>>,
    pub waived: Option<Explained<Fault>>,
    /// Some fault is not just that of a holder, which another trace might do without.
    pub has_own_fault: bool,
    /// Holders that decide where its address goes and are at fault.
    pub misled_by: Vec<Allocation>,
    /// A later round must go deeper.
    pub unfinished: bool,
    pub address_observed: bool,
    pub in_bounds: Option<Explained<Span>>,
    pub linear: Option<Explained<Linear>>,
    pub guard_bytes: u64,
    /// Each holder, with what the address needs it for.
    pub relies: Vec<Explained<(Allocation, Reliance)>>,
    /// Every access, kept inside the allocation.
    pub touches: Vec<Touch>,
    pub reaches: Vec<(FunctionId, BaseId)>,
    pub terms: Vec<(FunctionId, TermId)>,
    pub models: Vec<SymbolId>,
    pub probes: Vec<Site>,
    /// Functions with a call whose targets are known only by its signature.
    pub by_signature: Vec<FunctionId>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Touch {
    pub function: FunctionId,
    pub id: UseId,
    pub bytes: Footprint,
}

pub fn gather(world: &World, flow: &Flow, proof: &Proof, roots: &[(Instance,)]) -> Vec<Findings> {
    let mut gatherer = Gatherer {
        world,
        chains: Chains::new(world, flow, roots),
        found: roots.iter().map(|&(root,)| (root, Findings::default())).collect(),
    };
    gatherer.faults(proof);
    let mut unproven = FxHashMap::default();
    for &(root,) in roots
        .iter()
        .filter(|(root,)| !gatherer.found[root].faults.is_empty() || gatherer.found[root].unfinished)
        .collect::<Vec<_>>()
    {
        unproven.extend(gatherer.found.remove_entry(&root));
    }
    gatherer.evidence(proof);
    gatherer.holders(proof);
    gatherer.uses(flow);
    unproven.extend(gatherer.found);
    roots.iter().map(|(root,)| unproven.remove(root).unwrap_or_default().tidied()).collect()
}

struct Gatherer<'a> {
    world: &'a World<'a>,
    chains: Chains<'a>,
    found: FxHashMap<Instance, Findings>,
}

impl Gatherer<'_> {
    fn faults(&mut self, proof: &Proof) {
        let world = self.world;
        let mut faults: Vec<_> = proof.faults.iter().filter(|fault| self.found.contains_key(&fault.0)).collect();
        // Among equally near ones, a write is the one to look at.
        faults.sort_by_cached_key(|&&(root, fault, at, id)| {
            let only_reads = matches!(fault, Fault::OutOfBounds { writes: false, .. });
            (
                fault != Fault::VaList,
                matches!(fault, Fault::ReliesOn { .. }),
                self.chains.length(root, at, id),
                only_reads,
                world.site(at, id),
                fault,
            )
        });
        for &(root, fault, at, id) in faults {
            let Some(findings) = self.found.get_mut(&root) else { continue };
            let vouched = world.slot(root).hinted_safe == Some(true);
            let explain = || Explained { finding: fault, chain: self.chains.to(root, at, id, how(world, at, id)) };
            findings.address_observed |= matches!(fault, Fault::Arithmetic | Fault::Compared);
            if fault == Fault::TooDeep && !world.setting.is_last_round() {
                findings.unfinished = true;
            } else if vouched && fault.can_be_waived() {
                findings.waived.get_or_insert_with(explain);
            } else {
                match fault {
                    Fault::ReliesOn { holder, steered } => findings.misled_by.extend(steered.then_some(holder)),
                    _ => findings.has_own_fault = true,
                }
                let is_new = findings.faults.iter().all(|it| discriminant(&it.finding) != discriminant(&fault));
                findings.faults.extend((is_new && findings.faults.len() < MOST_FAULTS).then(explain));
            }
        }
    }

    fn evidence(&mut self, proof: &Proof) {
        let world = self.world;
        let mut furthest = FxHashMap::default();
        for &(root, at, id, bytes) in proof.in_bounds.iter().filter(|it| self.found.contains_key(&it.0)) {
            let rank = (-bytes.end, self.chains.length(root, at, id), world.site(at, id), at, id);
            let (span, best) = furthest.entry(root).or_insert((bytes.span(), rank));
            (*span, *best) =
                (Span { start: span.start.min(bytes.offsets.low), end: span.end.max(bytes.end) }, rank.min(*best));
        }
        for (root, (finding, (.., at, id))) in furthest {
            let chain = self.chains.to(root, at, id, how(world, at, id));
            self.found.entry(root).or_default().in_bounds = Some(Explained { finding, chain });
        }

        let mut linear: Vec<_> = proof.linear.iter().collect();
        linear.sort_by_cached_key(|&&(root, at, id, _)| {
            (how(world, at, id) != How::Written, self.chains.length(root, at, id), world.site(at, id))
        });
        for &(root, at, id, finding) in linear {
            let Some(findings) = self.found.get_mut(&root) else { continue };
            findings
                .linear
                .get_or_insert_with(|| Explained { finding, chain: self.chains.to(root, at, id, how(world, at, id)) });
            let walk = finding.walk.map(|walk| &world.function(at).walks[walk as usize]);
            findings.guard_bytes =
                findings.guard_bytes.max(walk.map_or(1, |walk| walk.reach).next_multiple_of(GRANULE));
            if let Some(walk) = walk {
                let function = world.function_id(at);
                findings.probes.extend(walk.probes.iter().map(|&instruction| Site { function, instruction }));
                findings.terms.extend(walk.terms().map(|term| (function, term)));
            }
        }
    }

    fn holders(&mut self, proof: &Proof) {
        let mut relies: Vec<_> = proof.relies.iter().filter(|it| self.found.contains_key(&it.0)).collect();
        relies.sort_by_cached_key(|&&(root, _, _, at, id)| (self.chains.length(root, at, id), self.world.site(at, id)));
        let mut seen = FxHashSet::default();
        for &(root, holder, reliance, at, id) in relies {
            if seen.insert((root, holder.allocation, reliance)) {
                let chain = self.chains.to(root, at, id, How::Used);
                self.found
                    .entry(root)
                    .or_default()
                    .relies
                    .push(Explained { finding: (holder.allocation, reliance), chain });
            }
        }
    }

    fn uses(&mut self, flow: &Flow) {
        let world = self.world;
        let mut table_terms = Vec::new();
        for &(at, id, object, within) in &flow.touches {
            let (function, it) = (world.function_id(at), world.use_at(at, id));
            let terms = it.terms().map(|term| (function, term));
            let findings = match object {
                Object::Symbol(_) => {
                    table_terms.extend(terms);
                    continue;
                }
                Object::Stack(root) => self.found.get_mut(&root).map(|findings| (root, findings)),
                Object::NullIfPointerSafe(_) | Object::Null | Object::Elsewhere => None,
            };
            let Some((root, findings)) = findings else { continue };
            findings.terms.extend(terms);
            findings.models.extend(it.model);
            let bytes = world.footprint(at, id, &within).and_then(|bytes| bytes.inside(world.padded_size(root)));
            findings.touches.extend(bytes.map(|bytes| Touch { function, id, bytes }));
            if let UseKind::Argument { call, .. } = it.kind
                && world.call(at, call).target == Target::Indirect
            {
                findings.terms.extend(world.call(at, call).inputs.iter().map(|&(_, term)| (function, term)));
            }
        }
        for &(at, base, object, _) in &flow.points {
            if let Object::Stack(root) = object
                && let Some(findings) = self.found.get_mut(&root)
            {
                let (function, uses) = (world.function_id(at), &world.function(at).uses);
                findings.reaches.push((function, base));
                // That a use cannot run is a proof too.
                let unreached = world.function(at).uses_of(base).iter().flat_map(|id| uses[id.index()].terms());
                findings
                    .terms
                    .extend(unreached.filter(|&term| world.range(at, term).is_none()).map(|term| (function, term)));
            }
        }
        let unresolved: FxHashSet<_> = flow.unresolved.iter().collect();
        for &(at, call, root, _) in &flow.carries {
            if let Some(findings) =
                self.found.get_mut(&root).filter(|_| world.call(at, call).target == Target::Indirect)
            {
                findings.terms.append(&mut table_terms);
                findings.by_signature.extend(unresolved.contains(&(at, call)).then(|| world.function_id(at)));
            }
        }
    }
}

impl Findings {
    /// For a fault that lies at no particular use.
    pub fn at_fault(finding: Fault) -> Self {
        Self { faults: vec![Explained { finding, chain: Vec::new() }], has_own_fault: true, ..Self::default() }
    }

    /// The holders whose pointers decide where its address goes.
    pub fn destination_holders(&self) -> impl Iterator<Item = Allocation> {
        self.relies.iter().filter(|it| it.finding.1 == Reliance::Destination).map(|it| it.finding.0)
    }

    fn tidied(mut self) -> Self {
        fn tidy<T: Ord>(items: &mut Vec<T>) {
            items.sort_unstable();
            items.dedup();
            items.shrink_to_fit();
        }
        tidy(&mut self.touches);
        tidy(&mut self.reaches);
        tidy(&mut self.terms);
        tidy(&mut self.models);
        tidy(&mut self.probes);
        tidy(&mut self.by_signature);
        self
    }
}

impl Footprint {
    /// The part that can be touched without a fault.
    fn inside(self, padded: i128) -> Option<Self> {
        let offsets = self.offsets.clipped(self.offsets.low.max(1 - self.length.high.min(padded)), padded - 1)?;
        Some(Self { offsets, end: self.end.min(padded), ..self })
    }
}

fn how(world: &World, at: Activation, id: UseId) -> How {
    match world.effect(at, id) {
        Some(Effect::StorePointer { .. }) | None => How::Used,
        Some(effect) if effect.writes() => How::Written,
        Some(_) => How::Read,
    }
}
