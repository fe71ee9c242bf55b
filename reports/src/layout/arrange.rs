//! Orders slots so that they guard each other, and so that few need padding to part them.

use super::share::Slot;
use super::{Frame, GRANULE, OTHER_UNSAFE_TAG, Piece, PieceKind, SAFE_TAG, UNSAFE_TAG};
use std::cmp::Reverse;

/// A slot that serves as a guard is tagged whenever its neighbour is, which only pays while it is small.
const LARGEST_GUARD_SLOT: u64 = 64;

pub fn arrange(mut slots: Vec<Slot>) -> Frame {
    // The lists are taken from their ends: the most aligned first, as the start of the frame suits any.
    slots.sort_by_key(|slot| (slot.align, Reverse(slot.size), Reverse(slot.members[0])));
    let (mut guarded, rest): (Vec<_>, Vec<_>) = slots.into_iter().partition(|slot| slot.guard_bytes > 0);
    let (mut plain, mut others): (Vec<_>, Vec<_>) = rest.into_iter().partition(|slot| slot.tag == Some(UNSAFE_TAG));
    let mut frame = Frame { size: 0, align: GRANULE, pieces: Vec::new() };

    let mut guard_above = 0;
    while !guarded.is_empty() || guard_above > 0 {
        let next = guarded.pop();
        let guard_below = next.as_ref().map_or(0, |slot| slot.guard_bytes);
        let (least, align) = (guard_above.max(guard_below), next.as_ref().map_or(GRANULE, |slot| slot.align));
        let serves = |slot: &Slot| {
            let fits =
                (least..=LARGEST_GUARD_SLOT).contains(&slot.size) && (frame.size + slot.size).is_multiple_of(align);
            fits && slot.is_unsafe() && !slot.uneven && slot.align == GRANULE
        };
        match take_last(&mut plain, serves).or_else(|| take_last(&mut others, serves)) {
            Some(slot) => frame.push_slot(slot, UNSAFE_TAG, 0),
            None => {
                let size = (frame.size + least).next_multiple_of(align) - frame.size;
                frame.push(size, UNSAFE_TAG, PieceKind::Guard, 0);
            }
        }
        if let Some(slot) = next {
            let tag = slot.tag.unwrap_or(SAFE_TAG);
            frame.push_slot(slot, tag, 0);
        }
        guard_above = guard_below;
    }

    loop {
        let follows_plain = frame.pieces.last().is_some_and(|piece| piece.tag == UNSAFE_TAG);
        let (first, second) = if follows_plain { (&mut others, &mut plain) } else { (&mut plain, &mut others) };
        let Some(slot) = first.pop().or_else(|| second.pop()) else { return frame };
        let touches_plain = follows_plain && frame.size.is_multiple_of(slot.align);
        let tag = slot.tag.unwrap_or(if touches_plain { OTHER_UNSAFE_TAG } else { UNSAFE_TAG });
        let gap = if touches_plain && tag == UNSAFE_TAG { GRANULE } else { 0 };
        let padding = (frame.size + gap).next_multiple_of(slot.align) - frame.size;
        if padding > 0 {
            frame.push(padding, SAFE_TAG, PieceKind::Padding, frame.pieces.len());
        }
        frame.push_slot(slot, tag, frame.pieces.len());
    }
}

fn take_last(slots: &mut Vec<Slot>, wanted: impl Fn(&Slot) -> bool) -> Option<Slot> {
    slots.iter().rposition(wanted).map(|at| slots.remove(at))
}

impl Frame {
    fn push_slot(&mut self, slot: Slot, tag: u8, group: usize) {
        self.align = self.align.max(slot.align);
        self.push(slot.size, tag, PieceKind::Slot(slot.members), group);
    }

    fn push(&mut self, size: u64, tag: u8, kind: PieceKind, group: usize) {
        self.pieces.push(Piece { offset: self.size, size, tag, kind, group });
        self.size += size;
    }
}
