//! Gives each allocation a slot, which those that are never live together share.

use super::{GRANULE, Home, LARGEST_SLOT, POINTER_UNSAFE_TAG, SAFE_TAG, UNSAFE_TAG, granules, padded_size};
use crate::{Allocation, Class};
use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

/// An escaping scalar may mark how deep the stack is, and its address be compared where the analysis cannot see.
const LARGEST_MARKER: u64 = 8;
/// A buffer this large may become the stack of a fiber or a signal handler, which then needs tag 0 to run on.
const SMALLEST_STACK: u64 = 4096;

pub struct Slot {
    pub members: Vec<usize>,
    pub size: u64,
    pub align: u64,
    /// `None` when either unsafe tag will do.
    pub tag: Option<u8>,
    /// 0 unless the members are guarded.
    pub guard_bytes: u64,
    /// The members differ in size, so the slot's tags change with their lifetimes.
    pub uneven: bool,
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
    pub fn is_unsafe(&self) -> bool {
        self.tag.is_none_or(|tag| tag == UNSAFE_TAG)
    }

    fn holding(index: usize, allocation: &Allocation) -> Self {
        let placement = &allocation.placement;
        let needs_plain_address = placement.address_observed
            || allocation.size.is_some_and(|size| size <= LARGEST_MARKER || size >= SMALLEST_STACK);
        Self {
            members: vec![index],
            size: padded_size(allocation),
            align: allocation.align.clamp(GRANULE, LARGEST_SLOT).next_power_of_two(),
            tag: match allocation.class {
                Class::Unsafe => needs_plain_address.then_some(UNSAFE_TAG),
                _ if placement.tag_tested => Some(POINTER_UNSAFE_TAG),
                _ => Some(SAFE_TAG),
            },
            guard_bytes: if allocation.class == Class::Guarded { granules(placement.guard_bytes) } else { 0 },
            uneven: false,
        }
    }

    /// `other` is no larger. A guard lies right beside its slot, so protected slots must be alike.
    fn admits(&self, other: &Self) -> bool {
        if self.is_unsafe() {
            // Retagging at each change of tenant costs more than a granule or two of stack saves.
            return other.is_unsafe() && (other.size == self.size || other.size > 2 * GRANULE);
        }
        (self.tag, self.size, self.guard_bytes) == (other.tag, other.size, other.guard_bytes)
    }

    fn absorb(&mut self, other: Self) {
        self.members.extend(other.members);
        self.align = self.align.max(other.align);
        self.tag = self.tag.or(other.tag);
        self.uneven |= other.size != self.size;
    }
}
