//! Slots that are only ever loaded and stored whole: the variables of unoptimised code.
//!
//! Such a slot is safe, so a load from it yields what was last stored. LLVM's `mem2reg` would tell us the same, but
//! it treats an uninitialised read as whichever value suits it.

use super::Translation;
use super::cfg::Cfg;
use super::lifetimes::{Lifetime, Marker, Point, lifetimes};
use super::values::Type;
use crate::code::{Function, Kind, Layout, Operand, Parts, Types};
use crate::ids::{BlockId, SlotId, ValueId, VersionId};
use crate::survey::{FunctionSurvey, Shape};
use rustc_hash::FxHashMap;
use std::ops::Range;

#[derive(Default)]
pub struct Variables {
    /// For every slot: its type, if it is a variable.
    pub types: Vec<Option<Type>>,
    pub versions: Vec<Version>,
    /// Loads from variables that hold pointers.
    pub loads: Vec<(u32, VersionId)>,
}

pub struct Version {
    pub slot: SlotId,
    pub value: ValueId,
    pub origin: VersionOrigin,
}

pub enum VersionOrigin {
    Uninitialised,
    Store(u32),
    Merge(Vec<VersionId>),
}

/// What must be known of a function's slots before it is translated.
pub struct Slots {
    /// By the number of a local that is the slot's address.
    pub named: FxHashMap<usize, SlotId>,
    pub lifetimes: Vec<Lifetime>,
    pub types: Vec<Option<Type>>,
    /// For every block: the variables whose versions meet there.
    pub merges: Vec<Vec<SlotId>>,
}

#[derive(Clone, Default)]
struct SlotUses {
    markers: Vec<Marker>,
    accesses: Vec<u32>,
    changed_in: Vec<BlockId>,
    /// Some load does not follow a store in its own block.
    crosses_blocks: bool,
    ty: Option<Type>,
    irregular: bool,
}

#[doc(hidden)]
pub fn find_slots(
    shared: &Translation,
    function: &Function,
    survey: &FunctionSurvey,
    cfg: &Cfg,
    instructions: &[Range<u32>],
) -> Slots {
    let named = name_slots(function, &shared.code.types);
    let mut uses = vec![SlotUses::default(); survey.allocas.len()];
    let slot_of = |operand: &Operand| named.get(&operand.local()?).map(|slot| slot.index());
    let mut has_derived_marker = false;
    for (index, basic_block) in function.blocks.iter().enumerate().filter(|_| !named.is_empty()) {
        let block = BlockId::new(index);
        for (it, instruction) in basic_block.instructions.iter().zip(instructions[index].clone()) {
            let mut others = &it.operands[..];
            let marker = shared.called_name(it).and_then(|name| name.strip_prefix("llvm.lifetime."));
            let marked = marker.and(it.arguments().last());
            if let Some((which, slot)) = marker.zip(marked.and_then(slot_of)) {
                if cfg.is_reachable(block) {
                    uses[slot].markers.push(Marker { instruction, block, starts: which.starts_with("start") });
                    uses[slot].changed_in.push(block);
                }
                continue;
            }
            has_derived_marker |= marked.is_some_and(|address| address.local().is_some());
            let accessed = match (&it.kind, others) {
                (Kind::Load, [address]) => slot_of(address).map(|slot| (slot, it.ty)),
                (Kind::Store, [value, address]) => slot_of(address).map(|slot| (slot, value.ty)),
                _ => None,
            };
            if let Some((slot, ty)) = accessed {
                others = &others[..others.len() - 1];
                let shape = &survey.shapes[instruction as usize];
                let whole = matches!(shape, Shape::Bytes(size) if Some(*size) == survey.allocas[slot].size);
                uses[slot].access(instruction, block, matches!(it.kind, Kind::Store), whole, &shared.parts(ty));
            }
            others.iter().filter_map(slot_of).for_each(|slot| uses[slot].irregular = true);
        }
        basic_block.terminator.operands.iter().filter_map(slot_of).for_each(|slot| uses[slot].irregular = true);
    }
    for shape in &survey.shapes {
        if let Shape::Bundled(locals) = shape {
            locals.iter().filter_map(|&it| named.get(&(it as usize))).for_each(|it| uses[it.index()].irregular = true);
        }
    }

    let markers: Vec<_> = uses.iter_mut().map(|uses| std::mem::take(&mut uses.markers)).collect();
    let mut lifetimes = lifetimes(cfg, instructions, &markers);
    if has_derived_marker {
        lifetimes.iter_mut().for_each(Lifetime::doubt_markers);
    }
    if survey.returns_twice {
        let (landings, calls) = jump_points(shared, function, instructions);
        lifetimes.iter_mut().for_each(|lifetime| lifetime.allow_jumps(cfg, &landings, &calls));
    }
    let types: Vec<_> = (uses.iter().zip(&survey.allocas).zip(&lifetimes))
        .map(|((uses, alloca), lifetime)| {
            // After a `longjmp` a slot holds its latest content, which no path in the graph explains.
            let plain = !uses.irregular && alloca.in_entry_block && !survey.returns_twice;
            uses.ty.filter(|_| plain && !uses.accesses.iter().any(|&at| lifetime.may_be_dead(at)))
        })
        .collect();
    let merges = place_merges(cfg, &uses, &types);
    Slots { named, lifetimes, types, merges }
}

impl SlotUses {
    fn access(&mut self, instruction: u32, block: BlockId, stores: bool, whole: bool, parts: &Parts) {
        match *parts {
            Parts::Scalar(ty) if whole => self.irregular |= *self.ty.get_or_insert(ty) != ty,
            _ => self.irregular = true,
        }
        self.accesses.push(instruction);
        if stores {
            self.changed_in.push(block);
        }
        self.crosses_blocks |= self.changed_in.last() != Some(&block);
    }
}

/// The calls that return twice, and all calls that may jump back to those.
fn jump_points(shared: &Translation, function: &Function, instructions: &[Range<u32>]) -> (Vec<Point>, Vec<Point>) {
    let (mut landings, mut calls) = (Vec::new(), Vec::new());
    for (index, basic_block) in function.blocks.iter().enumerate() {
        for (it, instruction) in basic_block.all().zip(instructions[index].clone()) {
            let is_marker = shared.called_name(it).is_some_and(|name| name.starts_with("llvm.lifetime."));
            let Some(call) = it.as_call().filter(|_| !is_marker) else { continue };
            let point = (BlockId::new(index), instruction);
            calls.push(point);
            landings.extend(call.returns_twice.then_some(point));
        }
    }
    (landings, calls)
}

fn name_slots(function: &Function, types: &Types) -> FxHashMap<usize, SlotId> {
    let mut named = FxHashMap::default();
    let mut slots = (0..).map(SlotId);
    for instruction in function.blocks.iter().flat_map(|block| &block.instructions) {
        let source = || named.get(&instruction.operands[0].local()?).copied();
        let slot = match instruction.kind {
            Kind::Alloca => slots.next(),
            // Before LLVM 15, lifetime markers name a cast of the slot.
            Kind::BitCast if matches!(types[instruction.ty], Layout::Pointer { .. }) => source(),
            Kind::ElementAddress if instruction.operands[1..].iter().all(Operand::is_zero) => source(),
            _ => None,
        };
        named.extend(instruction.result.map(|local| local as usize).zip(slot));
    }
    named
}

/// At the iterated dominance frontier of the blocks that change each variable.
fn place_merges(cfg: &Cfg, uses: &[SlotUses], types: &[Option<Type>]) -> Vec<Vec<SlotId>> {
    let mut merges = vec![Vec::new(); cfg.blocks.len()];
    if types.iter().all(Option::is_none) {
        return merges;
    }
    let mut frontiers = vec![Vec::new(); cfg.blocks.len()];
    for &block in &cfg.order {
        for &from in &cfg[block].predecessors {
            let mut runner = Some(from);
            while let Some(at) = runner.filter(|_| runner != cfg[block].dominator)
                && frontiers[at.index()].last() != Some(&block)
            {
                frontiers[at.index()].push(block);
                runner = cfg[at].dominator;
            }
        }
    }
    for (index, uses) in uses.iter().enumerate().filter(|(index, uses)| types[*index].is_some() && uses.crosses_blocks)
    {
        let slot = SlotId::new(index);
        let mut pending = uses.changed_in.clone();
        pending.dedup();
        while let Some(block) = pending.pop() {
            for &meeting in &frontiers[block.index()] {
                if merges[meeting.index()].last() != Some(&slot) {
                    merges[meeting.index()].push(slot);
                    pending.push(meeting);
                }
            }
        }
    }
    merges
}
