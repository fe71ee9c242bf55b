//! One base flows into another, within a function.

use super::{Growing, OFFSET_BITS, Object, Range, World, offsets, signed};

crate::datalog::topic! { merges(world):
    // MERGE-1: Merges, casts and modelled results point where their inputs do.
    points(at, to, object, within) <--
        touches(at, id, object, from),
        if let UseKind::Flow { to, searched } = world.kind(*at, *id),
        let within = merges::after_search(world, *object, from, searched);
}

/// Where a pointer lies if a function like `strchr` has `searched` from it: at some byte that could be read.
pub fn after_search(world: &World, object: Object, from: &Growing, searched: bool) -> Growing {
    let from = signed(from);
    offsets(match object {
        _ if !searched => from,
        Object::Stack(instance) => Range::between(from.low, from.high.max(world.padded_size(instance) - 1)),
        Object::Symbol(_) => Range::full(OFFSET_BITS),
        Object::Null | Object::NullIfPointerSafe(_) | Object::Elsewhere => from,
    })
}
