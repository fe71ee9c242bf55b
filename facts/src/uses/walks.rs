//! Groups the loads and stores of a loop into walks.

use super::collect::Collector;
use super::resumes::StepsByBlock;
use super::{UseKind, Walk};
use crate::ids::{BaseId, BlockId, LoopId, UseId, ValueId};
use crate::terms::{Progression, Summands};
use std::collections::BTreeMap;

/// A gap of this many bytes can hold a whole granule.
pub const GRANULE: i64 = 16;
/// Guards are as wide as the step.
pub const LARGEST_STEP: i64 = 512;

/// A load or store whose offset varies.
pub struct Step {
    access: UseId,
    pub instruction: u32,
    pub block: BlockId,
    pub address: ValueId,
    pub size: i64,
}

struct Member<'s> {
    step: &'s Step,
    progression: Progression,
    /// From the group's common address.
    at: i64,
    is_probe: bool,
}

impl Collector<'_> {
    pub fn step(&mut self, access: UseId, address: ValueId, size: u64) {
        if size > 0 && self.may_be_stack(address) && !self.builder.is_constant(self.uses[access.index()].offset) {
            let (instruction, block) = (self.instruction, self.block);
            self.steps.push(Step { access, instruction, block, address, size: size as i64 });
        }
    }

    pub fn find_walks(&mut self) {
        let steps = std::mem::take(&mut self.steps);
        let mut groups: BTreeMap<(LoopId, i64, BaseId, Summands), Vec<Member>> = BTreeMap::new();
        for step in &steps {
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
        let mut by_block = StepsByBlock::default();
        steps.iter().for_each(|step| by_block.entry((step.block, self.base(step.address))).or_default().push(step));
        let mut resumed = Vec::new();
        for ((of, step, ..), mut members) in groups {
            let Some((walk, first)) = self.walk(of, step, &mut members) else { continue };
            let cfg = &self.builder.body.cfg;
            let entry = cfg[cfg.header(of)].dominator.filter(|_| !self.builder.is_constant(walk.start));
            let again = entry.and_then(|entry| self.resumed(&walk, first, entry, &by_block));
            self.add_walk(walk, members.iter().map(|member| member.step));
            resumed.extend(again.map(|walk| (walk, members)));
        }
        self.find_cursors(&steps);
        resumed.into_iter().for_each(|(walk, members)| self.add_walk(walk, members.iter().map(|member| member.step)));
    }

    /// Whether the access is in a walk that starts at a known place. One that does not may continue a cursor.
    pub fn has_walk(&self, step: &Step) -> bool {
        let UseKind::Access(access) = self.uses[step.access.index()].kind else { return false };
        access.walks[1].is_some()
            || access.walks[0].is_some_and(|walk| self.builder.is_constant(self.walks[walk as usize].start))
    }

    pub fn add_walk<'s>(&mut self, walk: Walk, members: impl Iterator<Item = &'s Step>) {
        for step in members {
            if let UseKind::Access(access) = &mut self.uses[step.access.index()].kind
                && let Some(free) = access.walks.iter_mut().find(|it| it.is_none())
            {
                *free = Some(self.walks.len() as u32);
            }
        }
        self.walks.push(walk);
    }

    /// With its lowest address on the first iteration. Drops the members that it does not cover.
    fn walk(&mut self, of: LoopId, step: i64, members: &mut Vec<Member>) -> Option<(Walk, ValueId)> {
        let probes = || members.iter().filter(|member| member.is_probe);
        let spans: Vec<_> = probes().map(|probe| (probe.at, probe.step.size)).collect();
        let lowest = probes().min_by_key(|probe| probe.at).filter(|_| !leaves_gap(&spans, step.abs()))?;
        let (low, high) = (lowest.at, spans.iter().fold(lowest.at, |high, span| high.max(span.0 + span.1)));
        let (first, before) = (lowest.progression.first, self.builder.body.cfg.header(of));
        let mut walk = Walk {
            start: self.builder.term(first, before),
            span: (high - low) as u64,
            resumes: false,
            step,
            // The probes of the iteration before were all inside.
            reach: step.unsigned_abs(),
            unit: step.unsigned_abs(),
            spare_units: 2,
            counters: Vec::new(),
            probes: probes().map(|probe| probe.step.instruction).collect(),
        };
        // An access that is skipped at times is no further out than the probes are about to be.
        members.retain(|it| it.at >= low && it.at + it.step.size <= high);
        for &(first, counter) in members.iter().flat_map(|member| &member.progression.counters) {
            let counter = (self.builder.term(first, before), counter);
            if !walk.counters.contains(&counter) {
                walk.counters.push(counter);
            }
        }
        Some((walk, first))
    }
}

/// Whether accesses at these offsets and of these sizes, repeated every `step` bytes, miss a granule's worth in a row.
pub fn leaves_gap(spans: &[(i64, i64)], step: i64) -> bool {
    let mut spans: Vec<_> = spans.iter().map(|&(at, size)| (at.rem_euclid(step), size)).collect();
    spans.sort_unstable();
    let Some(mut covered) = spans.iter().map(|&(start, size)| start + size - step).max() else { return true };
    spans.iter().any(|&(start, size)| {
        let gap = start - covered;
        covered = covered.max(start + size);
        gap >= GRANULE
    })
}
