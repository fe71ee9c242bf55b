//! The words that a copy brings into a cell were cells of its source.

use super::{Footprint, Range};

const LONGEST_EXACT_COPY: i128 = 4096;

crate::datalog::topic! { copies(effect, word):
    // These bytes of the allocation get whole words from the copy, which is named by the access that reads.
    relation receives(Allocation, Footprint, Access);
    // The copy reads these bytes of the allocation.
    relation sends(Access, Allocation, Footprint);
    // The words at these offsets from the copy's start end up in a cell.
    relation in_transit(Access, Range);
    // The copy takes the words of the first cell to the second.
    relation feeds(Cell, Cell, Access);

    // TRANSIT-1: A copy keeps pointers whole when both its ends are aligned.
    receives(of, bytes, (access.0, from)) <--
        touches(of, access, bytes),
        if let Effect::CopyTo { from: Some(from) } = effect(access),
        if bytes.offsets.is_multiple_of(word as u64),
        !is_unaligned((access.0, from));

    // TRANSIT-2: It takes them from whatever its source touches.
    sends(access, of, bytes) <--
        touches(of, access, bytes),
        if let Effect::CopyFrom { to: Some(_) } = effect(access);

    // TRANSIT-3: A cell is fed by the part of a copy that lands on it.
    in_transit(copy, part),
    feeds(Cell::Copied(*copy, part), Cell::In(*of, *slots), copy) <--
        cell(of, slots),
        receives(of, window, copy),
        if let Some(part) = copies::part_of_copy(*slots, *window, word);

    // TRANSIT-4: The words of the source that become that part are a cell, and feed it.
    cell(of, slots),
    feeds(Cell::In(*of, slots), Cell::Copied(*copy, *part), copy) <--
        in_transit(copy, part),
        sends(copy, of, source),
        if let Some(slots) = copies::part_of_source(*part, *source, word);
}

/// The slots that a copy fills, counted from the copy's start.
pub fn part_of_copy(slots: Range, window: Footprint, word: i128) -> Option<Range> {
    window.overlaps(slots, word).then_some(())?;
    let last = window.length.high.min(window.end - window.offsets.low) - 1;
    match window.offsets.single() {
        Some(start) => slots.shifted(-start).clipped(0, last),
        None => Some(Range::strided(0, last, word)),
    }
}

/// Unless the source starts at a fixed offset, all its words count: copies in an array could shift a part for ever.
pub fn part_of_source(part: Range, source: Footprint, word: i128) -> Option<Range> {
    match source.offsets.single() {
        Some(start) if source.length.high <= LONGEST_EXACT_COPY => part.shifted(start).clipped(0, source.end - 1),
        _ => Range::strided(source.offsets.low, source.end - 1, word).clipped(0, source.end - 1),
    }
}
