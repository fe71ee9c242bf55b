//! Puts slots in order, with their guards, and with padding between any two pieces that have the unsafe tag.

use super::share::Slot;
use super::{Frame, GRANULE, Piece, PieceKind, SAFE_TAG, UNSAFE_TAG};
use std::cmp::Reverse;

pub fn arrange(mut slots: Vec<Slot>) -> Frame {
    // The most aligned come first, as the start of the frame suits any.
    slots.sort_by_key(|slot| (Reverse(slot.align), slot.size, slot.members[0]));
    let (guarded, others): (Vec<_>, Vec<_>) = slots.into_iter().partition(|slot| slot.guard_bytes > 0);
    let mut frame = Frame { size: 0, align: GRANULE, pieces: Vec::new() };

    // One guard serves the slots on both of its sides.
    let mut guard_above = 0;
    for slot in guarded {
        frame.fill(guard_above.max(slot.guard_bytes), slot.align, UNSAFE_TAG, PieceKind::Guard);
        guard_above = slot.guard_bytes;
        frame.push_slot(slot);
    }
    frame.fill(guard_above, GRANULE, UNSAFE_TAG, PieceKind::Guard);

    for slot in others {
        let touches_unsafe = slot.tag == UNSAFE_TAG && frame.pieces.last().is_some_and(|piece| piece.tag == UNSAFE_TAG);
        frame.fill(if touches_unsafe { GRANULE } else { 0 }, slot.align, SAFE_TAG, PieceKind::Padding);
        frame.push_slot(slot);
    }
    frame
}

impl Frame {
    fn push_slot(&mut self, slot: Slot) {
        self.align = self.align.max(slot.align);
        self.fill(slot.size, GRANULE, slot.tag, PieceKind::Slot(slot.members));
    }

    /// Adds a piece of at least `least` bytes that ends at a multiple of `align`, unless it would be empty.
    fn fill(&mut self, least: u64, align: u64, tag: u8, kind: PieceKind) {
        let size = (self.size + least).next_multiple_of(align) - self.size;
        self.pieces.extend((size > 0).then_some(Piece { offset: self.size, size, tag, kind, group: 0 }));
        self.size += size;
    }
}
