//! Gives each allocation a slot, which those that are never live together share.

use super::{GRANULE, Home, LARGEST_SLOT, POINTER_UNSAFE_TAG, SAFE_TAG, UNSAFE_TAG, granules, padded_size};
use crate::{Allocation, Class};
use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

/// Up to this size, an allocation shares only a slot that it fills, so that running off either of its ends faults.
const LARGEST_EXACT_FIT: u64 = 256;

pub struct Slot {
    pub members: Vec<usize>,
    pub size: u64,
    pub align: u64,
    pub tag: u8,
    /// 0 unless the members are guarded.
    pub guard_bytes: u64,
}

pub fn slots(allocations: &[Allocation]) -> Vec<Slot> {
    let mut order: Vec<_> = (0..allocations.len()).filter(|&i| Home::of(&allocations[i]) == Home::Frame).collect();
    order.sort_by_key(|&index| Reverse(padded_size(&allocations[index])));
    let mut slots: Vec<Slot> = Vec::new();
    let mut slot_by_instruction = HashMap::new();
    for index in order {
        let allocation = &allocations[index];
        let alone = Slot::holding(index, allocation);
        let disjoint: HashSet<_> = allocation.placement.disjoint_from.iter().collect();
        let candidates: HashSet<usize> = disjoint.iter().filter_map(|&i| slot_by_instruction.get(i).copied()).collect();
        let fits = |slot: &Slot| {
            slot.admits(&alone) && slot.members.iter().all(|&other| disjoint.contains(&allocations[other].instruction))
        };
        let best = candidates.into_iter().filter(|&at| fits(&slots[at])).min_by_key(|&at| (slots[at].size, at));
        slot_by_instruction.insert(allocation.instruction, best.unwrap_or(slots.len()));
        match best {
            Some(at) => slots[at].absorb(alone),
            None => slots.push(alone),
        }
    }
    slots
}

impl Slot {
    fn holding(index: usize, allocation: &Allocation) -> Self {
        let placement = &allocation.placement;
        Self {
            members: vec![index],
            size: padded_size(allocation),
            align: allocation.align.clamp(GRANULE, LARGEST_SLOT).next_power_of_two(),
            tag: match allocation.class {
                Class::Unsafe => UNSAFE_TAG,
                _ if placement.tag_tested => POINTER_UNSAFE_TAG,
                _ => SAFE_TAG,
            },
            guard_bytes: if allocation.class == Class::Guarded { granules(placement.guard_bytes) } else { 0 },
        }
    }

    /// `other` is no larger. A guard lies right beside its slot, so protected slots must be alike.
    fn admits(&self, other: &Self) -> bool {
        let fits_at_end = self.tag == UNSAFE_TAG
            && other.size > LARGEST_EXACT_FIT
            && (self.size - other.size).is_multiple_of(other.align);
        (self.tag, self.guard_bytes) == (other.tag, other.guard_bytes) && (self.size == other.size || fits_at_end)
    }

    fn absorb(&mut self, other: Self) {
        self.members.extend(other.members);
        self.align = self.align.max(other.align);
    }
}
