//! Where each slot is live, by its lifetime markers.

use super::cfg::Cfg;
use crate::ids::BlockId;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use std::ops::Range;

/// An instruction, with its block.
pub(crate) type Point = (BlockId, u32);

#[derive(Clone, Default)]
pub struct Lifetime {
    /// `None` without markers: the slot lives as long as its frame.
    spans: Option<Spans>,
    /// The blocks in which it starts.
    pub starts: Vec<BlockId>,
    /// Unoptimised code has no markers, but its debug info shows where a scope starts.
    pub(crate) declared: Option<Point>,
    markers: Vec<Marker>,
    /// Where a `longjmp` may land.
    landings: Vec<Point>,
    /// Its markers tell all about when it lives.
    is_delimited: bool,
}

/// Sorted ranges of instructions.
#[derive(Clone, Default)]
struct Spans {
    surely: Vec<Range<u32>>,
    possibly: Vec<Range<u32>>,
}

#[derive(Clone, Copy)]
pub struct Marker {
    pub instruction: u32,
    pub block: BlockId,
    pub starts: bool,
}

impl Lifetime {
    pub fn may_be_dead(&self, instruction: u32) -> bool {
        self.spans.as_ref().is_some_and(|spans| !covers(&spans.surely, instruction))
    }

    pub fn is_disjoint_from(&self, other: &Self) -> bool {
        let (Some(ours), Some(theirs)) = (&self.spans, &other.spans) else { return false };
        let is_apart = |span: &Range<u32>| {
            let after = theirs.possibly.partition_point(|other| other.end <= span.start);
            theirs.possibly.get(after).is_none_or(|other| other.start >= span.end)
        };
        self.is_delimited && other.is_delimited && ours.possibly.iter().all(is_apart)
    }

    /// It may start a second time while `outer` lives on.
    pub(crate) fn restarts_within(&self, outer: &Self, cfg: &Cfg) -> bool {
        if self.markers.is_empty() {
            let (inner, outer) = (self.declared.into_iter(), outer.declared.into_iter());
            return leads_to(cfg, inner.clone(), inner, outer);
        }
        let origins = self.points(true).chain(self.points(false)).chain(self.landings.iter().copied());
        let outlived = |&(_, start): &Point| outer.spans.as_ref().is_none_or(|spans| covers(&spans.possibly, start));
        leads_to(cfg, origins, self.points(true).filter(outlived), outer.points(true).chain(outer.points(false)))
    }

    /// For a function with a marker on some derived pointer, which may be this slot's.
    pub(super) fn doubt_markers(&mut self) {
        self.is_delimited = false;
    }

    /// One of the `calls` may jump back into the scope after it has ended, and then it is nowhere surely live.
    pub(super) fn allow_jumps(&mut self, cfg: &Cfg, landings: &[Point], calls: &[Point]) {
        let Some(spans) = &self.spans else { return };
        let reentered = landings.iter().any(|&(_, landing)| covers(&spans.possibly, landing))
            && leads_to(cfg, self.points(false), calls.iter().copied(), self.points(true));
        if let Some(spans) = self.spans.as_mut().filter(|_| reentered) {
            spans.surely.clear();
        }
        (self.landings, self.is_delimited) = (landings.to_vec(), false);
    }

    fn points(&self, starts: bool) -> impl Iterator<Item = Point> {
        self.markers.iter().filter(move |it| it.starts == starts).map(|it| (it.block, it.instruction))
    }
}

fn covers(spans: &[Range<u32>], instruction: u32) -> bool {
    spans.get(spans.partition_point(|span| span.end <= instruction)).is_some_and(|span| span.contains(&instruction))
}

/// Some path goes on from one of the `origins` to one of the `goals`, and passes none of the `barriers`.
fn leads_to(
    cfg: &Cfg,
    origins: impl Iterator<Item = Point>,
    goals: impl Iterator<Item = Point>,
    barriers: impl Iterator<Item = Point>,
) -> bool {
    let stops: BTreeMap<_, _> = goals.map(|it| (it, true)).chain(barriers.map(|it| (it, false))).collect();
    let mut pending: Vec<_> = origins.map(|(block, instruction)| (block, instruction + 1)).collect();
    let mut entered = FxHashSet::default();
    while let Some((block, from)) = pending.pop() {
        match stops.range((block, from)..=(block, u32::MAX)).next() {
            Some((_, true)) => return true,
            Some((_, false)) => {}
            None => pending.extend(cfg[block].successors.iter().filter(|&&it| entered.insert(it)).map(|&it| (it, 0))),
        }
    }
    false
}

/// `markers` holds each slot's, in the order of the instructions; `instructions` holds each block's.
pub fn lifetimes(cfg: &Cfg, instructions: &[Range<u32>], markers: &[Vec<Marker>]) -> Vec<Lifetime> {
    let mut states = vec![State::default(); cfg.blocks.len()];
    markers.iter().map(|markers| lifetime(cfg, instructions, markers, &mut states)).collect()
}

#[derive(Clone, Copy, Default)]
struct State {
    /// What the block's last marker leaves behind.
    leaves_live: Option<bool>,
    may_enter_live: bool,
    may_enter_dead: bool,
}

/// Visits only the blocks in which the slot may be live, and leaves `states` as it found them.
fn lifetime(cfg: &Cfg, instructions: &[Range<u32>], markers: &[Marker], states: &mut [State]) -> Lifetime {
    if markers.is_empty() {
        return Lifetime::default();
    }
    if !markers.iter().any(|marker| marker.starts) {
        // A slot that is never started lives from the function's entry.
        let entry = Marker { instruction: 0, block: Cfg::ENTRY, starts: true };
        let spans = lifetime(cfg, instructions, &[&[entry], markers].concat(), states).spans;
        return Lifetime { spans, markers: markers.to_vec(), ..Lifetime::default() };
    }
    markers.iter().for_each(|marker| states[marker.block.index()].leaves_live = Some(marker.starts));
    let mut region: Vec<BlockId> = markers.iter().map(|marker| marker.block).collect();
    region.dedup();
    let mut pending: Vec<_> =
        region.iter().copied().filter(|it| states[it.index()].leaves_live == Some(true)).collect();
    while let Some(block) = pending.pop() {
        for &next in &cfg[block].successors {
            let state = &mut states[next.index()];
            if !std::mem::replace(&mut state.may_enter_live, true) && state.leaves_live.is_none() {
                region.push(next);
                pending.push(next);
            }
        }
    }
    let leaves_dead = |state: State| !state.leaves_live.unwrap_or(state.may_enter_live);
    pending.extend(region.iter().filter(|&&block| {
        !states[block.index()].may_enter_live
            || cfg[block].predecessors.iter().any(|it| leaves_dead(states[it.index()]))
    }));
    while let Some(block) = pending.pop() {
        let state = &mut states[block.index()];
        if !std::mem::replace(&mut state.may_enter_dead, true) && state.leaves_live.is_none() {
            pending.extend(cfg[block].successors.iter().filter(|next| states[next.index()].may_enter_live));
        }
    }

    region.sort_unstable();
    let mut spans = Spans::default();
    let mut rest = markers.iter().peekable();
    for block in region {
        let state = std::mem::take(&mut states[block.index()]);
        let Some(&Range { start: mut from, end }) = instructions.get(block.index()) else { continue };
        let (mut possibly, mut surely) = (state.may_enter_live, !state.may_enter_dead);
        while let Some(marker) = rest.next_if(|marker| marker.block == block) {
            spans.add(from..marker.instruction, possibly, surely);
            (from, possibly, surely) = (marker.instruction, marker.starts, marker.starts);
        }
        spans.add(from..end, possibly, surely);
    }
    let starts = markers.iter().filter(|marker| marker.starts).map(|marker| marker.block).collect();
    Lifetime { spans: Some(spans), starts, markers: markers.to_vec(), is_delimited: true, ..Lifetime::default() }
}

impl Spans {
    fn add(&mut self, span: Range<u32>, possibly: bool, surely: bool) {
        for (spans, holds) in [(&mut self.possibly, possibly), (&mut self.surely, surely)] {
            match spans.last_mut() {
                Some(last) if holds && last.end == span.start => last.end = span.end,
                _ if holds && !span.is_empty() => spans.push(span.clone()),
                _ => {}
            }
        }
    }
}
