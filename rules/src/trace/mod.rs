//! Follows each function's allocations wherever their addresses go, and tries to prove every use harmless.
//!
//! Functions are traced side by side, in rounds that go deeper and deeper. Most unsafe allocations show a fault near
//! their declaration and drop out early, so the long traces are made only for those that may yet be proven.

mod chains;
mod findings;
mod flow;
mod objects;
mod proof;
mod world;

pub use findings::{Findings, Touch};
pub use objects::Footprint;
pub use proof::Reliance;

use crate::integrity::Integrity;
use crate::ranges::Ranges;
use crate::verdict::{Allocation, Fault};
use colorstack_facts::ids::{SlotId, UseId};
use colorstack_facts::uses::Effect;
use colorstack_facts::{Program, Slot};
use objects::Instance;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use world::World;

const EARLY_ROUNDS: [u32; 3] = [1, 3, 7];
/// Offsets into anything smaller cannot be mistaken for ones that have wrapped or been capped.
const LARGEST_ALLOCATION: u64 = 1 << 30;

pub(crate) struct Setting<'a> {
    pub program: &'a Program,
    pub ranges: &'a Ranges<'a>,
    pub depth_limit: u32,
    pub round_limit: u32,
    /// Not worth following.
    pub known_unsafe: FxHashSet<Allocation>,
    /// What is loaded from these may be anything.
    distrusted: FxHashSet<Allocation>,
}

impl Setting<'_> {
    fn is_last_round(&self) -> bool {
        self.round_limit == self.depth_limit
    }
}

/// Variables have no entry: nothing but their own loads and stores ever names them.
pub type Found = BTreeMap<Allocation, Findings>;

pub struct Tracer<'a> {
    setting: Setting<'a>,
    pub found: Found,
}

impl<'a> Tracer<'a> {
    pub fn new(program: &'a Program, ranges: &'a Ranges, depth_limit: u32) -> Self {
        let (mut found, mut roots) = (BTreeMap::new(), Vec::new());
        for (function, it) in program.function_ids() {
            for (slot, id) in it.slots.iter().zip((0..).map(SlotId)) {
                let allocation = Allocation { function, slot: id };
                if let Some(finding) = fault_from_the_start(slot) {
                    found.insert(allocation, Findings::at_fault(finding));
                } else if it.body.variables.types[id.index()].is_none() {
                    roots.push(allocation);
                }
            }
        }
        let (known_unsafe, distrusted) = (found.keys().copied().collect(), FxHashSet::default());
        let mut tracer =
            Self { setting: Setting { program, ranges, depth_limit, round_limit: 0, known_unsafe, distrusted }, found };
        tracer.trace(roots);
        tracer
    }

    /// An allocation that is unsafe only for trusting a function pointer in another may do without that trust.
    /// Returns whether there was any to try.
    pub fn retry(&mut self, integrity: &Integrity) -> bool {
        let lost =
            self.found.iter().filter(|(of, findings)| integrity.is_unsafe.contains(of) && !findings.has_own_fault);
        let mut roots = BTreeSet::new();
        let mut dependents: FxHashMap<_, Vec<_>> = FxHashMap::default();
        let mut pending = Vec::new();
        for (&of, findings) in lost {
            let untrusted = findings.destination_holders().filter(|it| integrity.is_untrusted.contains(it));
            let misleading: Vec<_> = untrusted.chain(findings.misled_by.iter().copied()).collect();
            pending.extend((!misleading.is_empty()).then_some(of));
            self.setting.distrusted.extend(misleading);
            let at_fault = findings
                .faults
                .iter()
                .filter_map(|it| if let Fault::ReliesOn { holder, .. } = it.finding { Some(holder) } else { None });
            at_fault.for_each(|holder| dependents.entry(holder).or_default().push(of));
        }
        while let Some(of) = pending.pop() {
            if roots.insert(of) {
                self.setting.known_unsafe.remove(&of);
                pending.extend(dependents.get(&of).into_iter().flatten());
            }
        }
        let any = !roots.is_empty();
        self.trace(roots.into_iter().collect());
        any
    }

    fn trace(&mut self, mut roots: Vec<Allocation>) {
        let depth_limit = self.setting.depth_limit;
        for round_limit in EARLY_ROUNDS.into_iter().filter(|&limit| limit < depth_limit).chain([depth_limit]) {
            self.setting.round_limit = round_limit;
            let by_function: Vec<_> = roots.chunk_by(|a, b| a.function == b.function).collect();
            let traced: Vec<_> = by_function
                .par_iter()
                .with_max_len(1)
                .flat_map_iter(|roots| trace_together(&self.setting, roots))
                .collect();
            roots.clear();
            for (allocation, findings) in traced {
                if !findings.faults.is_empty() {
                    self.setting.known_unsafe.insert(allocation);
                } else if findings.unfinished {
                    roots.push(allocation);
                }
                self.found.insert(allocation, findings);
            }
            roots.sort_unstable();
        }
    }
}

fn fault_from_the_start(slot: &Slot) -> Option<Fault> {
    match slot.size {
        _ if slot.hinted_safe == Some(false) => Some(Fault::Hinted),
        _ if !slot.is_static => Some(Fault::Dynamic),
        Some(LARGEST_ALLOCATION..) => Some(Fault::Huge),
        _ => None,
    }
}

/// Where the budget runs out, the roots that have shown no fault yet get another try, with fewer others.
fn trace_together(setting: &Setting, roots: &[Allocation]) -> Vec<(Allocation, Findings)> {
    let world = World::new(setting, roots[0].function);
    let instances: Vec<_> = roots.iter().map(|&allocation| (Instance { allocation, under: None },)).collect();
    let flow = flow::follow(&world, &instances);
    let found = findings::gather(&world, &flow, &proof::prove(&world, &flow), &instances);
    let found = roots.iter().copied().zip(found);
    if !world.is_exhausted() {
        return found.collect();
    }
    drop(flow);
    let (mut decided, open): (Vec<_>, Vec<_>) = found.partition(|(_, findings)| !findings.faults.is_empty());
    let open: Vec<_> = open.into_iter().map(|(root, _)| root).collect();
    if let [only] = *roots {
        decided.extend((!open.is_empty()).then(|| (only, Findings::at_fault(Fault::TooCostly))));
    } else {
        decided.extend(open.chunks(roots.len().div_ceil(2)).flat_map(|fewer| trace_together(setting, fewer)));
    }
    decided
}

/// The use that says where a copy goes.
fn copy_target(effect: Effect) -> Option<UseId> {
    match effect {
        Effect::CopyFrom { to } => to,
        Effect::Read | Effect::Scan | Effect::Write | Effect::Zero | Effect::Update => None,
        Effect::LoadPointer { .. } | Effect::StorePointer { .. } | Effect::CopyTo { .. } => None,
    }
}
