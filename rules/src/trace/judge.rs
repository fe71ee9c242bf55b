//! The rules that judge each use of a followed address.

use super::flow::Flow;
use super::world::{Activation, Footprint, Instance, Object, World, signed};
use crate::range::{Growing, OFFSET_BITS, Range};
use crate::verdict::{Fault, Linear, Span};
use ascent::ascent_run;
use colorstack_facts::ids::{CallId, UseId};
use colorstack_facts::uses::{Effect, Escape, Target, UseKind};

type At = Activation;

const GRANULE: i128 = 16;

pub struct Judgement {
    pub faults: Vec<(Instance, Fault, At, UseId)>,
    pub in_bounds: Vec<(Instance, At, UseId, Footprint)>,
    pub linear: Vec<(Instance, At, UseId, Linear)>,
    /// With whether the holder only steers the address.
    pub relies: Vec<(Instance, Instance, bool, At, UseId)>,
}

pub fn judge(world: &World, flow: &Flow) -> Judgement {
    let word = world.word();
    let judged = ascent_run! {
        relation followed(Instance) = flow.followed.clone();
        relation holds(Instance, Range, Instance) = held(flow);
        relation carries(At, CallId, Instance, UseId) = flow.carries.clone();
        relation too_deep(At, CallId) = flow.too_deep.clone();
        relation touches(At, UseId, Object, Growing) = flow.touches.iter().copied().filter(|it| is_judged(world, it)).collect();

        relation uses(Instance, At, UseId, Growing);
        relation fault(Instance, Fault, At, UseId);
        uses(instance, at, id, within) <-- touches(at, id, object, within), if let Object::Stack(instance) = object, followed(instance);

        // ---- Bounds ----

        relation accesses(Instance, At, UseId, Footprint);
        relation in_bounds(Instance, At, UseId, Footprint);
        relation linear(Instance, At, UseId, Linear);
        relation is_linear(Instance, At, UseId);
        relation is_guarded(Instance);

        accesses(instance, at, id, bytes) <-- uses(instance, at, id, within), if let Some(bytes) = world.footprint(*at, *id, within);

        // An access is in bounds when every byte that it can touch is.
        in_bounds(instance, at, id, bytes) <-- accesses(instance, at, id, bytes), if bytes.span().fits(world.sizes(*instance).0);

        // A string is scanned forwards from a byte inside.
        linear(instance, at, id, Linear { first: Span::of(bytes.offsets, 1), step: 1, by: world.use_at(*at, *id).model, walk: None }) <--
            accesses(instance, at, id, bytes), !in_bounds(instance, at, id, _),
            if world.access(*at, *id).is_some_and(|access| access.effect == Effect::Scan),
            if Span::of(bytes.offsets, 1).fits(world.sizes(*instance).1);

        // A walk starts inside, and its counters last until it has reached a guard.
        relation base_points(Instance, At, UseId, Growing) = walked(world, flow);
        linear(instance, at, id, walk) <--
            base_points(instance, at, id, base), accesses(instance, at, id, _), !in_bounds(instance, at, id, _),
            let mut walks = world.access(*at, *id).into_iter().flat_map(|access| access.walks).flatten(),
            if let Some(walk) = walks.find_map(|walk| straight_walk(world, *instance, *at, walk, base));

        is_linear(instance, at, id), is_guarded(instance) <-- linear(instance, at, id, _);

        // Any other access is a fault, unless it stays in the padding before a guard.
        relation strays(Instance, At, UseId, Footprint);
        strays(instance, at, id, bytes) <-- accesses(instance, at, id, bytes), !in_bounds(instance, at, id, _), !is_linear(instance, at, id);
        fault(instance, out_of_bounds(world, *at, *id, *bytes), at, id) <-- strays(instance, at, id, bytes), !is_guarded(instance);
        fault(instance, out_of_bounds(world, *at, *id, *bytes), at, id) <--
            strays(instance, at, id, bytes), if !bytes.span().fits(world.sizes(*instance).1);

        // ---- Lifetime ----

        // It is accessed, or carried round a loop, where its scope may have ended.
        fault(instance, Fault::OutlivesScope, at, id) <--
            uses(instance, at, id, _), if matches!(world.kind(*at, *id), UseKind::Access(_) | UseKind::Carried),
            if world.may_be_dead(*instance, *at, *id);

        // Its own function returns it.
        fault(instance, Fault::OutlivesFrame, at, id) <--
            uses(instance, at, id, _), if *at == At::ROOT && matches!(world.kind(*at, *id), UseKind::Returned { .. });

        // ---- Escapes ----

        fault(instance, escape_fault(world, *at, escape), at, id) <--
            uses(instance, at, id, _), if let UseKind::Escape(escape) = world.kind(*at, *id),
            if escape != Escape::Printed || world.program.boundary.parses_addresses;

        // It is ordered against, or subtracted from, the address of something else.
        relation compared(At, UseId, Instance, UseId);
        compared(at, other, instance, id) <-- uses(instance, at, id, _), if let UseKind::Compared { other } = world.kind(*at, *id);
        fault(instance, Fault::Compared, at, id) <--
            compared(at, other, instance, id), touches(at, other, object, _),
            if !matches!(object, Object::Null | Object::Planted(_)) && *object != Object::Stack(*instance);

        // The callee may be other code, or was not entered.
        relation unresolved(At, CallId) = flow.unresolved.clone();
        fault(instance, Fault::ReplaceableCallee(callee), at, id) <-- carries(at, call, instance, id), if let Target::Replaceable(callee) = world.call(*at, *call).target;
        fault(instance, Fault::IndirectCall, at, id) <--
            carries(at, call, instance, id), unresolved(at, call), if world.by_signature(*at, *call).is_none();
        fault(instance, Fault::IndirectCall, at, id) <--
            carries(at, call, instance, id), if world.call(*at, *call).target == Target::Indirect && !world.use_at(*at, *id).is_pointer;
        fault(instance, Fault::TooDeep, at, id) <-- carries(at, call, instance, id), too_deep(at, call);

        // ---- Pointers in memory ----

        // Its address is stored, or copied, into the object.
        relation placed(Instance, Object, At, UseId);
        relation relies(Instance, Instance, bool, At, UseId);
        relation copies(Instance, Footprint, Object, At, UseId) = copied(flow);

        placed(instance, target, at, id) <--
            for (at, id, object, _, target, slots) in &flow.stores, if let Object::Stack(instance) = object, if !world.only_faults(*target, slots);
        placed(instance, target, at, id) <-- copies(holder, source, target, at, id), holds(holder, slots, instance), if source.overlaps(*slots, word);

        fault(instance, Fault::StoredOutside, at, id) <-- placed(instance, target, at, id), if !matches!(target, Object::Stack(_) | Object::Planted(_));
        relies(instance, holder, false, at, id) <-- placed(instance, target, at, id), if let Object::Stack(holder) = target;
        relies(instance, holder, true, at, id) <-- for (instance, holder, at, id) in &flow.steers;

        // The holder keeps it from one turn of its scope to the next.
        fault(instance, Fault::OutlivesScope, at, id) <--
            relies(instance, holder, false, at, id), if instance.of_root() && holder.of_root(),
            if world.function(At::ROOT).restarts_within(instance.allocation.slot, holder.allocation.slot);

        // Its address is read out of the holder as something other than a pointer.
        relation reads_data(Instance, Footprint, Fault, At, UseId);
        reads_data(holder, bytes, fault, at, id) <-- accesses(holder, at, id, bytes), if let Some(fault) = read_fault(world, *at, *id);
        fault(instance, fault, at, id) <-- reads_data(holder, bytes, fault, at, id), holds(holder, slots, instance), if bytes.overlaps(*slots, word);

        // Nothing is known of what happens inside a holder that is at fault itself.
        relation is_lost(Instance);
        is_lost(holder) <-- relies(_, holder, _, _, _), if world.setting.condemned.contains(&holder.allocation);
        is_lost(holder) <-- fault(holder, fault, _, _), if *fault != Fault::TooDeep || world.setting.is_last_round();
        fault(instance, Fault::ReliesOn { holder: holder.allocation, steered: *steered }, at, id) <-- relies(instance, holder, steered, at, id), is_lost(holder);
        fault(instance, Fault::TooDeep, at, id) <-- relies(instance, holder, _, at, id), fault(holder, Fault::TooDeep, _, _), if !world.setting.is_last_round();
    };
    Judgement { faults: judged.fault, in_bounds: judged.in_bounds, linear: judged.linear, relies: judged.relies }
}

fn is_judged(world: &World, &(at, id, object, _): &(At, UseId, Object, Growing)) -> bool {
    matches!(object, Object::Stack(_)) || matches!(world.kind(at, id), UseKind::Compared { .. })
}

fn held(flow: &Flow) -> Vec<(Instance, Range, Instance)> {
    let held = |&(holder, slots, object, _): &(Instance, Range, Object, Growing)| match object {
        Object::Stack(instance) => Some((holder, slots, instance)),
        _ => None,
    };
    flow.holds.iter().filter_map(held).collect()
}

fn copied(flow: &Flow) -> Vec<(Instance, Footprint, Object, At, UseId)> {
    let copied = |&(at, id, object, source, target, _): &(At, UseId, Object, Footprint, Object, Footprint)| match object
    {
        Object::Stack(holder) => Some((holder, source, target, at, id)),
        _ => None,
    };
    flow.copies.iter().filter_map(copied).collect()
}

/// Accesses that belong to a walk, with where their base points.
fn walked(world: &World, flow: &Flow) -> Vec<(Instance, At, UseId, Growing)> {
    let mut walked = Vec::new();
    for &(at, base, object, within) in &flow.points {
        if let Object::Stack(instance) = object {
            let walks = world
                .function(at)
                .uses_of(base)
                .iter()
                .filter(|&&id| world.access(at, id).is_some_and(|it| it.walks[0].is_some()));
            walked.extend(walks.map(|&id| (instance, at, id, within)));
        }
    }
    walked
}

fn straight_walk(world: &World, instance: Instance, at: At, index: u32, base: &Growing) -> Option<Linear> {
    let walk = &world.function(at).walks[index as usize];
    let (size, padded) = world.sizes(instance);
    let first = match world.range(at, walk.start) {
        Some(start) => Span::of(signed(base).plus(start.viewed(OFFSET_BITS, true)), walk.span.into()),
        None => walk.resumes.then_some(Span { start: 0, end: size })?,
    };
    // A first iteration that is wider than what is left of the allocation still ends in the guard.
    let spare = if walk.span <= walk.step.unsigned_abs() { i128::from(walk.span) - 1 } else { 0 };
    let leading = if walk.step > 0 {
        Span { end: first.end - spare, ..first }
    } else {
        Span { start: first.start + spare, ..first }
    };
    let steps_to_guard = (padded + GRANULE) / i128::from(walk.unit) + i128::from(walk.spare_units);
    let lasts =
        |&(first, counter)| world.range(at, first).is_none_or(|first| first.headroom(counter) >= steps_to_guard);
    (leading.fits(size) && walk.counters.iter().all(lasts)).then_some(Linear {
        first,
        step: walk.step,
        by: None,
        walk: Some(index),
    })
}

fn out_of_bounds(world: &World, at: At, id: UseId, bytes: Footprint) -> Fault {
    let writes = world.access(at, id).is_some_and(|access| access.effect.writes());
    Fault::OutOfBounds { span: bytes.span(), writes, by: world.use_at(at, id).model }
}

fn read_fault(world: &World, at: At, id: UseId) -> Option<Fault> {
    match world.access(at, id)?.effect {
        Effect::Read | Effect::Scan | Effect::Update => Some(Fault::ReadAsData),
        Effect::CopyFrom { to: None } => Some(Fault::StoredOutside),
        _ => None,
    }
}

fn escape_fault(world: &World, at: At, escape: Escape) -> Fault {
    match escape {
        Escape::Stored => Fault::StoredOutside,
        Escape::Arithmetic | Escape::Printed => Fault::Arithmetic,
        Escape::UnknownInstruction => Fault::UnknownInstruction,
        Escape::UnknownCallee(call) => Fault::UnknownCallee(world.call(at, call).symbol),
        Escape::Kept(call) => Fault::Kept(world.call(at, call).symbol),
        Escape::Variadic(call) => Fault::Variadic(world.call(at, call).symbol),
        Escape::Assembly(_) => Fault::Assembly,
        Escape::VaList => Fault::VaList,
    }
}
