//! A copy takes the pointers under its source to the same places in its target.

use super::{Footprint, Instance, Range, World};

crate::datalog::topic! { copies(world, word, start):
    // The copy that writes at this use reads these bytes of the object.
    relation copied_from(At, UseId, Object, Footprint);
    // The copy reads these bytes of the first object, and writes those of the second.
    relation copies(At, UseId, Object, Footprint, Object, Footprint);
    // The same, by the instance that it reads.
    relation copies_out_of(Instance, Footprint, Object, Footprint, At, UseId);

    // COPY-1: A copy reads the bytes that its source points at.
    copied_from(at, to, object, source) <--
        touches(at, id, object, from),
        if let Some(Effect::CopyFrom { to: Some(to) }) = world.effect(*at, *id),
        if let Some(source) = world.footprint(*at, *id, from);

    // COPY-2: It writes them wherever its target points.
    copies(at, id, object, source, target, window) <--
        copied_from(at, id, object, source),
        touches(at, id, target, to),
        if world.spend(),
        if let Some(window) = world.footprint(*at, *id, to);

    // COPY-3: Only a source on the stack holds pointers that are followed.
    copies_out_of(holder, source, target, window, at, id) <--
        copies(at, id, object, source, target, window),
        if let Object::Stack(holder) = object;

    // COPY-4: A target on the stack receives each of them that the copy overlaps.
    stored_in(receiver, moved, object, *within) <--
        copies_out_of(holder, source, target, window, _, _),
        holds(holder, slots, object, within),
        if let Object::Stack(receiver) = target,
        if world.spend(),
        if source.overlaps(*slots, word),
        if let Some(moved) = copies::moved_slots(world, (*holder, *source), (*receiver, *window), *slots);

    // COPY-5: It also receives, in any slot, whatever else the source may hold.
    stored_in(receiver, slots, content, start) <--
        copies(_, _, object, _, target, window),
        if let Object::Stack(receiver) = target,
        let slots = copies::slots_in(world, *receiver, *window),
        may_also_hold!(object, content);

    // COPY-6: An address that is copied through a pointer from a holder goes where that holder says.
    destination_depends_on(instance, target_holder, at, id) <--
        copies_out_of(holder, source, target, _, at, id),
        holds(holder, slots, object, _),
        if let Object::Stack(instance) = object,
        if let Object::NullIfPointerSafe(target_holder) = target,
        if source.overlaps(*slots, word);
}

/// Where slots of a copy's source end up. Copies within one allocation could shift them for ever.
pub fn moved_slots(
    world: &World,
    (holder, source): (Instance, Footprint),
    (receiver, window): (Instance, Footprint),
    slots: Range,
) -> Option<Range> {
    let word = world.word();
    let copied = slots.clipped(source.offsets.low - word + 1, source.end - 1)?;
    match source.offsets.single().zip(window.offsets.single()) {
        Some((start, end)) if holder != receiver && (end - start) % word == 0 => {
            copied.shifted(end - start).clipped(-word, world.padded_size(receiver))
        }
        _ => Some(slots_in(world, receiver, window)),
    }
}

/// Every slot that starts in the window; those that start before it are overlapped as well.
pub fn slots_in(world: &World, instance: Instance, window: Footprint) -> Range {
    let last = (window.end - world.word()).max(window.offsets.low);
    Range::between(window.offsets.low, last).clipped(0, world.padded_size(instance)).unwrap_or(Range::exactly(0))
}
