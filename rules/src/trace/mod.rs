//! Follows each function's allocations wherever their addresses go, and judges every use.
//!
//! Functions are traced side by side, in rounds that go deeper and deeper. Most unsafe allocations show a fault near
//! their declaration and drop out early, so the long traces are made only for those that may yet be proven.

mod chains;
mod findings;
mod flow;
mod judge;
mod world;

pub use findings::{Findings, Touch};
pub use world::Footprint;

use crate::ranges::Ranges;
use crate::verdict::{Allocation, Explained, Fault};
use colorstack_facts::ids::{FunctionId, SlotId};
use colorstack_facts::{Program, Slot};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use world::{Instance, World};

const EARLY_ROUNDS: [u32; 3] = [1, 3, 7];
/// Offsets into anything smaller cannot be mistaken for ones that have wrapped or been capped.
const LARGEST_ALLOCATION: u64 = 1 << 30;

pub(crate) struct Setting<'a> {
    pub program: &'a Program,
    pub ranges: &'a Ranges<'a>,
    pub depth_limit: u32,
    pub round_limit: u32,
    /// Known to be unsafe, so not worth following.
    pub condemned: FxHashSet<Allocation>,
}

impl Setting<'_> {
    fn is_last_round(&self) -> bool {
        self.round_limit == self.depth_limit
    }
}

/// Variables have no entry: nothing but their own loads and stores ever names them.
pub fn trace(program: &Program, ranges: &Ranges, depth_limit: u32) -> FxHashMap<Allocation, Findings> {
    let mut found: FxHashMap<_, Findings> = FxHashMap::default();
    let mut pending: Vec<(FunctionId, Vec<Allocation>)> = Vec::new();
    for (function, it) in program.function_ids() {
        let mut roots = Vec::new();
        for (slot, id) in it.slots.iter().zip((0..).map(SlotId)) {
            let allocation = Allocation { function, slot: id };
            match fault_from_the_start(slot) {
                Some(finding) => {
                    found.entry(allocation).or_default().faults.push(Explained { finding, chain: Vec::new() })
                }
                None if it.body.variables.types[id.index()].is_none() => roots.push(allocation),
                None => {}
            }
        }
        pending.extend((!roots.is_empty()).then_some((function, roots)));
    }

    let mut setting =
        Setting { program, ranges, depth_limit, round_limit: 0, condemned: found.keys().copied().collect() };
    for round_limit in EARLY_ROUNDS.into_iter().filter(|&limit| limit < depth_limit).chain([depth_limit]) {
        setting.round_limit = round_limit;
        let traced: Vec<_> =
            pending.par_iter().with_max_len(1).map(|(function, roots)| trace_one(&setting, *function, roots)).collect();
        for ((_, roots), findings) in pending.iter_mut().zip(traced) {
            for (allocation, findings) in std::mem::take(roots).into_iter().zip(findings) {
                if !findings.faults.is_empty() {
                    setting.condemned.insert(allocation);
                } else if findings.unfinished {
                    roots.push(allocation);
                }
                found.insert(allocation, findings);
            }
        }
        pending.retain(|(_, roots)| !roots.is_empty());
    }
    found
}

fn fault_from_the_start(slot: &Slot) -> Option<Fault> {
    match slot.size {
        _ if slot.hinted_safe == Some(false) => Some(Fault::Hinted),
        _ if !slot.is_static => Some(Fault::Dynamic),
        Some(LARGEST_ALLOCATION..) => Some(Fault::Huge),
        _ => None,
    }
}

fn trace_one(setting: &Setting, function: FunctionId, roots: &[Allocation]) -> Vec<Findings> {
    let world = World::new(setting, function);
    let roots: Vec<_> = roots.iter().map(|&allocation| (Instance { allocation, of_root: true },)).collect();
    let flow = flow::follow(&world, roots.clone());
    findings::gather(&world, &flow, &judge::judge(&world, &flow), &roots)
}
