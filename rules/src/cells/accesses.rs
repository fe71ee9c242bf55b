//! Which words are cells, and which writes keep a pointer in one whole.

use super::{Footprint, Range};

crate::datalog::topic! { accesses(touches, effect, word):
    // The access may touch these bytes of the allocation.
    relation touches(Allocation, Access, Footprint) = touches;
    // The words that start at these offsets in the allocation may be read as pointers.
    relation cell(Allocation, Range);
    // The access loads the cell.
    relation loads(Access, Allocation, Range);
    // The access loads or stores the cell as a pointer, not as an integer.
    relation typed(Allocation, Range, Access);
    // The access may start in the middle of a word.
    relation is_unaligned(Access);
    // The access stores a pointer in the whole words at these offsets.
    relation stores(Allocation, Range, Access);
    // The access may store a whole pointer in the cell.
    relation stored(Access, Allocation, Range);
    // The access writes nothing but pointers, zeros or words that it copies whole.
    relation writes_words(Access);
    // The access may write something other than whole pointers or whole words of zeros to these bytes.
    relation clobbers(Allocation, Footprint, Access);
    // Because of the access, the cell may hold any number.
    relation clobbered(Allocation, Range, Access);

    // CELL-1: What is loaded as a pointer or a word is a cell.
    cell(of, bytes.offsets),
    loads(access, of, bytes.offsets) <--
        touches(of, access, bytes),
        if let Effect::LoadPointer { .. } = effect(access);

    // CELL-2: What is loaded or stored as a pointer is a typed cell.
    cell(of, bytes.offsets),
    typed(of, bytes.offsets, access) <--
        touches(of, access, bytes),
        if let Effect::LoadPointer { typed: true, .. } | Effect::StorePointer { typed: true, .. } = effect(access);

    // CELL-3: An access is unaligned if it may be so in any allocation.
    is_unaligned(access) <--
        touches(_, access, bytes),
        if !bytes.offsets.is_multiple_of(word as u64);

    // CELL-4: An aligned store keeps its pointer whole.
    stores(of, bytes.offsets, access) <--
        touches(of, access, bytes),
        if let Effect::StorePointer { .. } = effect(access),
        if bytes.offsets.is_multiple_of(word as u64);

    // CELL-5: It fills each cell that it overlaps.
    stored(access, of, slots) <--
        cell(of, slots),
        stores(of, written, access),
        if written.overlaps(word, *slots, word);

    // CELL-6: Zeroing and storing a pointer write words.
    writes_words(access) <--
        touches(_, access, _),
        if let Effect::Zero | Effect::StorePointer { .. } = effect(access);

    // CELL-7: So does a copy from an aligned source.
    writes_words(access) <--
        touches(_, access, _),
        if let Effect::CopyTo { from: Some(from) } = effect(access),
        !is_unaligned((access.0, from));

    // CELL-8: Such a write clobbers only the words that it may cover in part.
    clobbers(of, part, access) <--
        touches(of, access, bytes),
        writes_words(access),
        for part in accesses::partial_words(*bytes, word);

    // CELL-9: Any other write clobbers all that it touches.
    clobbers(of, bytes, access) <--
        touches(of, access, bytes),
        if effect(access).writes(),
        !writes_words(access);

    // CELL-10: A cell is clobbered when any of its bytes is.
    clobbered(of, slots, access) <--
        cell(of, slots),
        clobbers(of, bytes, access),
        if bytes.overlaps(*slots, word);

    // CELL-11: An unaligned cell may hold halves of two pointers.
    clobbered(of, slots, access) <--
        loads(access, of, slots),
        if !slots.is_multiple_of(word as u64);
}

/// The parts of a write that may cover only some of a word.
pub fn partial_words(bytes: Footprint, word: i128) -> Vec<Footprint> {
    let part = |start: i128, end: i128| {
        (start < end).then(|| Footprint { offsets: Range::exactly(start), length: Range::exactly(end - start), end })
    };
    match (bytes.offsets.single(), bytes.length.single()) {
        _ if bytes.offsets.is_multiple_of(word as u64) && bytes.length.is_multiple_of(word as u64) => Vec::new(),
        (Some(start), Some(length)) if start % word == 0 => {
            part((start + length) / word * word, start + length).into_iter().collect()
        }
        _ => vec![bytes],
    }
}
