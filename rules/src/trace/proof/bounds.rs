//! An access stays inside its allocation, or is stopped by a guard.

use super::{At, Flow, Growing, Instance, Object, Span, UseId, World};
use crate::range::OFFSET_BITS;
use crate::trace::objects::{GRANULE, signed};
use colorstack_facts::uses::Walk;

crate::datalog::topic! { bounds(world, flow):
    // The access belongs to a walk, and its base may point at these offsets into the instance.
    relation walks_from(Instance, At, UseId, Growing) = bounds::walk_bases(world, flow);
    // The access may touch these bytes, counted from the start of the instance.
    relation accesses(Instance, At, UseId, Footprint);
    // All of them are inside.
    relation in_bounds(Instance, At, UseId, Footprint);
    // The access cannot leave the instance without running into a guard.
    relation linear(Instance, At, UseId, Linear);
    // The instance gets guards.
    relation is_guarded(Instance);

    // BOUND-1: An access must keep to the allocation.
    accesses(instance, at, id, bytes),
    requires(instance, at, id, Obligation::InBounds(bytes)) <--
        uses(instance, at, id, within),
        if let Some(bytes) = world.footprint(*at, *id, within);

    // BOUND-2: It does when every byte that it can touch is inside.
    in_bounds(instance, at, id, bytes),
    discharged(instance, at, id, Obligation::InBounds(*bytes)) <--
        accesses(instance, at, id, bytes),
        if bytes.span().fits(world.size(*instance));

    // BOUND-3: A string is scanned forwards from a byte inside.
    linear(instance, at, id, Linear { first, step: 1, by: world.use_at(*at, *id).model, walk: None }) <--
        accesses(instance, at, id, bytes),
        !in_bounds(instance, at, id, _),
        if world.effect(*at, *id) == Some(Effect::Scan),
        let first = Span::of(bytes.offsets, 1),
        if first.fits(world.padded_size(*instance));

    // BOUND-4: A walk starts inside, and its counters last until it has reached a guard. One such walk is enough.
    linear(instance, at, id, Linear { first, step: walk.step, by: None, walk: Some(index) }) <--
        walks_from(instance, at, id, base),
        accesses(instance, at, id, _),
        !in_bounds(instance, at, id, _),
        let size = world.size(*instance),
        let steps_to_guard = |walk| bounds::steps_to_guard(walk, world.padded_size(*instance)),
        if let Some((index, walk, first)) = world
            .walks(*at, *id)
            .filter_map(|(index, walk)| Some((index, walk, bounds::first_bytes(world, *at, walk, base, size)?)))
            .filter(|&(_, walk, first)| bounds::leading_bytes(walk, first).fits(size))
            .find(|&(_, walk, _)| bounds::counters_last(world, *at, walk, steps_to_guard(walk)));

    // BOUND-5: A guard stops a scan or a walk.
    is_guarded(instance),
    discharged(instance, at, id, Obligation::InBounds(*bytes)) <--
        linear(instance, at, id, _),
        accesses(instance, at, id, bytes);

    // BOUND-6: The padding before a guard belongs to the allocation.
    discharged(instance, at, id, Obligation::InBounds(*bytes)) <--
        is_guarded(instance),
        accesses(instance, at, id, bytes),
        if bytes.span().fits(world.padded_size(*instance));
}

pub fn walk_bases(world: &World, flow: &Flow) -> Vec<(Instance, At, UseId, Growing)> {
    let mut bases = Vec::new();
    for &(at, base, object, within) in &flow.points {
        if let Object::Stack(instance) = object {
            let is_walked = |&&id: &&UseId| world.access(at, id).is_some_and(|it| it.walks[0].is_some());
            let walked = world.function(at).uses_of(base).iter().filter(is_walked);
            bases.extend(walked.map(|&id| (instance, at, id, within)));
        }
    }
    bases
}

/// What the first iteration may touch. A walk that only resumes starts beside an access that was inside.
pub fn first_bytes(world: &World, at: At, walk: &Walk, base: &Growing, size: i128) -> Option<Span> {
    match world.range(at, walk.start) {
        Some(start) => Some(Span::of(signed(base).plus(start.viewed(OFFSET_BITS, true)), walk.span.into())),
        None => walk.resumes.then_some(Span { start: 0, end: size }),
    }
}

/// Those of the first bytes that must be inside: an iteration that is wider than what is left still ends in the guard.
pub fn leading_bytes(walk: &Walk, first: Span) -> Span {
    let spare = if walk.span <= walk.step.unsigned_abs() { i128::from(walk.span) - 1 } else { 0 };
    if walk.step > 0 { Span { end: first.end - spare, ..first } } else { Span { start: first.start + spare, ..first } }
}

pub fn steps_to_guard(walk: &Walk, padded_size: i128) -> i128 {
    (padded_size + i128::from(GRANULE)) / i128::from(walk.unit) + i128::from(walk.spare_units)
}

/// No counter wraps within so many steps.
pub fn counters_last(world: &World, at: At, walk: &Walk, steps: i128) -> bool {
    let lasts = |&(first, counter)| world.range(at, first).is_none_or(|first| first.headroom(counter) >= steps);
    walk.counters.iter().all(lasts)
}
