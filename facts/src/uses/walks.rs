//! Groups the loads and stores of a loop into walks.

use super::collect::Collector;
use super::{UseKind, Walk};
use crate::ids::{BlockId, LoopId, UseId, ValueId};
use crate::terms::{Progression, Summands};
use std::collections::BTreeMap;

/// A gap of this many bytes can hold a whole granule.
const GRANULE: i64 = 16;
/// Guards are as wide as the step.
const LARGEST_STEP: i64 = 512;

/// A load or store whose address changes in a loop.
pub struct Step {
    access: UseId,
    instruction: u32,
    block: BlockId,
    address: ValueId,
    size: i64,
}

struct Member {
    step: Step,
    progression: Progression,
    /// From the group's common address.
    at: i64,
    is_probe: bool,
}

impl Collector<'_> {
    pub fn step(&mut self, access: UseId, address: ValueId, size: u64) {
        if self.may_be_stack(address) && !self.builder.is_constant(self.uses[access.index()].offset) {
            self.steps.push(Step {
                access,
                instruction: self.instruction,
                block: self.block,
                address,
                size: size as i64,
            });
        }
    }

    pub fn find_walks(&mut self) {
        let mut groups: BTreeMap<(LoopId, i64, crate::ids::BaseId, Summands), Vec<Member>> = BTreeMap::new();
        for step in std::mem::take(&mut self.steps) {
            let body = &self.builder.body;
            let Some(of) = body.cfg[body.values[step.address].home].innermost_loop else { continue };
            let is_probe = body.cfg.runs_every_iteration(step.block, of);
            let Some(progression) = self.builder.progression(step.address, of) else { continue };
            let first = &self.builder.linears[progression.first];
            if (1..=LARGEST_STEP as u64).contains(&progression.step.unsigned_abs())
                && first.constant.unsigned_abs() < 1 << 40
            {
                let key = (of, progression.step, self.base(step.address), first.summands.clone());
                groups.entry(key).or_default().push(Member { step, at: first.constant, progression, is_probe });
            }
        }
        for ((of, step, ..), members) in groups {
            self.walk(of, step, members);
        }
    }

    fn walk(&mut self, of: LoopId, step: i64, mut members: Vec<Member>) {
        members.sort_by_key(|member| member.at);
        let probes: Vec<_> = members.iter().filter(|member| member.is_probe).collect();
        let Some(&lowest) = probes.first() else { return };
        let highest = probes.iter().map(|probe| probe.at + probe.step.size).max().unwrap_or(lowest.at);
        if leaves_gap(&probes, step.abs()) {
            return;
        }
        let before = self.builder.body.cfg.header(of);
        let mut walk = Walk {
            start: self.builder.term(lowest.progression.first, before),
            span: (highest - lowest.at) as u64,
            step,
            counters: Vec::new(),
            probes: probes.iter().map(|probe| probe.step.instruction).collect(),
        };
        // An access that is skipped at times is no further out than the probes are about to be.
        for member in members.iter().filter(|it| it.at >= lowest.at && it.at + it.step.size <= highest) {
            for &(first, counter) in &member.progression.counters {
                let counter = (self.builder.term(first, before), counter);
                if !walk.counters.contains(&counter) {
                    walk.counters.push(counter);
                }
            }
            if let UseKind::Access(access) = &mut self.uses[member.step.access.index()].kind {
                access.walk = Some(self.walks.len() as u32);
            }
        }
        self.walks.push(walk);
    }
}

/// Whether the probes, repeated every `step` bytes, miss a granule's worth of bytes in a row.
fn leaves_gap(probes: &[&Member], step: i64) -> bool {
    let mut spans: Vec<_> =
        probes.iter().map(|probe| (probe.at.rem_euclid(step), probe.step.size)).filter(|span| span.1 > 0).collect();
    spans.sort_unstable();
    let Some(mut covered) = spans.iter().map(|&(start, size)| start + size - step).max() else { return true };
    spans.iter().any(|&(start, size)| {
        let gap = start - covered;
        covered = covered.max(start + size);
        gap >= GRANULE
    })
}
