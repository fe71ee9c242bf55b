//! The rules that judge each use of a followed address.
//!
//! A use owes [`Duty`]s, and each rule meets one. Whatever is left owing is a fault, so a missing rule costs precision
//! and never soundness.

use super::duties::{Duty, duties, keeps_whole};
use super::flow::Flow;
use super::world::{Activation, Footprint, Instance, Object, World, signed};
use crate::range::{Growing, OFFSET_BITS, Range};
use crate::verdict::{Fault, Linear, Span};
use ascent::ascent_run;
use colorstack_facts::ids::{CallId, FunctionId, UseId};
use colorstack_facts::uses::{Effect, UseKind};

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
        relation touches(At, UseId, Object) = flow.touches.iter().map(|&(at, id, object, _)| (at, id, object)).collect();

        relation uses(Instance, At, UseId, Growing);
        relation owes(Instance, At, UseId, Duty);
        relation meets(Instance, At, UseId, Duty);
        relation fault(Instance, Fault, At, UseId);

        uses(instance, at, id, within) <--
            for (at, id, object, within) in &flow.touches,
            if let Object::Stack(instance) = object,
            followed(instance);

        // Each kind of use has its duties.
        owes(instance, at, id, duty) <--
            uses(instance, at, id, _),
            for duty in duties(world, *at, *id);

        // A duty that no rule meets is a fault.
        fault(instance, duty.fault(world, *at, *id), at, id) <--
            owes(instance, at, id, duty),
            !meets(instance, at, id, duty),
            if !(world.is_exhausted() && duty.needs_whole_trace());

        // ---- Bounds ----

        relation accesses(Instance, At, UseId, Footprint);
        relation in_bounds(Instance, At, UseId, Footprint);
        relation linear(Instance, At, UseId, Linear);
        relation is_guarded(Instance);
        relation base_points(Instance, At, UseId, Growing) = walked(world, flow);

        // An access must keep to the allocation.
        accesses(instance, at, id, bytes), owes(instance, at, id, Duty::InBounds(bytes)) <--
            uses(instance, at, id, within),
            if let Some(bytes) = world.footprint(*at, *id, within);

        // It does when every byte that it can touch is inside.
        in_bounds(instance, at, id, bytes), meets(instance, at, id, Duty::InBounds(*bytes)) <--
            accesses(instance, at, id, bytes),
            if bytes.span().fits(world.sizes(*instance).0);

        // A string is scanned forwards from a byte inside.
        linear(instance, at, id, Linear { first, step: 1, by: world.use_at(*at, *id).model, walk: None }) <--
            accesses(instance, at, id, bytes),
            !in_bounds(instance, at, id, _),
            if world.access(*at, *id).is_some_and(|access| access.effect == Effect::Scan),
            let first = Span::of(bytes.offsets, 1),
            if first.fits(world.sizes(*instance).1);

        // A walk starts inside, and its counters last until it has reached a guard.
        linear(instance, at, id, walk) <--
            base_points(instance, at, id, base),
            accesses(instance, at, id, _),
            !in_bounds(instance, at, id, _),
            let mut walks = world.access(*at, *id).into_iter().flat_map(|access| access.walks).flatten(),
            if let Some(walk) = walks.find_map(|walk| straight_walk(world, *instance, *at, walk, base));

        // A guard stops a scan or a walk.
        is_guarded(instance), meets(instance, at, id, Duty::InBounds(*bytes)) <--
            linear(instance, at, id, _),
            accesses(instance, at, id, bytes);

        // The padding before a guard belongs to the allocation.
        meets(instance, at, id, Duty::InBounds(*bytes)) <--
            is_guarded(instance),
            accesses(instance, at, id, bytes),
            if bytes.span().fits(world.sizes(*instance).1);

        // ---- Lifetime ----

        // Its scope is open on every path to the use.
        meets(instance, at, id, duty) <--
            owes(instance, at, id, duty),
            if *duty == Duty::InScope && !world.may_be_dead(*instance, *at, *id);

        // The use neither returns it from its own function nor belongs to a call that replaces the frame.
        meets(instance, at, id, duty) <--
            owes(instance, at, id, duty),
            if *duty == Duty::InFrame && !world.leaves_root(*at, *id);

        // ---- Partners ----

        relation awaits(At, UseId, Instance, UseId);

        awaits(at, other, instance, id) <--
            owes(instance, at, id, duty),
            if let Duty::KnownPartner(other) = duty;

        // The partner points somewhere, and each such object brings a duty of its own.
        meets(instance, at, id, Duty::KnownPartner(*other)) <--
            awaits(at, other, instance, id),
            touches(at, other, _);

        // The partner cannot run, so its instruction does not either.
        meets(instance, at, id, Duty::KnownPartner(*other)) <--
            awaits(at, other, instance, id),
            if !world.can_run(*at, *other);

        // ---- Numbers ----

        // An order or a distance must not depend on tags, nor give the address away.
        owes(instance, at, id, Duty::SameObject(*object)) <--
            awaits(at, other, instance, id),
            if let UseKind::Compared { .. } = world.kind(*at, *id),
            touches(at, other, object);

        // Within one allocation it does neither.
        meets(instance, at, id, duty) <--
            owes(instance, at, id, duty),
            if *duty == Duty::SameObject(Object::Stack(*instance));

        // Text on a stream becomes an address only in a program that parses them.
        meets(instance, at, id, duty) <--
            owes(instance, at, id, duty),
            if *duty == Duty::OnlyShown && !world.program.boundary.parses_addresses;

        // ---- Calls ----

        relation may_call(At, CallId, FunctionId) = flow.may_call.clone();
        relation unresolved(At, CallId) = flow.unresolved.clone();
        relation enters(At, CallId, At) = flow.enters.clone();
        relation is_entered(At, CallId, FunctionId);

        // An argument must be followed into each function that the call may reach.
        owes(instance, at, id, Duty::Enters(*callee)) <--
            carries(at, call, instance, id),
            may_call(at, call, callee);

        // It is, when the callee was entered and has a parameter for it.
        is_entered(at, call, callee), meets(instance, at, id, Duty::Enters(callee)) <--
            carries(at, call, instance, id),
            enters(at, call, entered),
            if let UseKind::Argument { port, .. } = world.kind(*at, *id),
            if world.parameter(*entered, port).is_some(),
            let callee = world.function_id(*entered);

        // A call whose arguments have no values never happens.
        meets(instance, at, id, Duty::Enters(*callee)) <--
            carries(at, call, instance, id),
            may_call(at, call, callee),
            !is_entered(at, call, callee),
            if !world.can_call(*at, *call, *callee);

        // A pointer that may hold anything must lead to a function of its signature.
        owes(instance, at, id, Duty::KeepsSignature(*call)) <--
            carries(at, call, instance, id),
            unresolved(at, call);

        // In a whole program it does.
        meets(instance, at, id, duty) <--
            owes(instance, at, id, duty),
            if let Duty::KeepsSignature(call) = duty,
            if world.by_signature(*at, *call).is_some();

        // A returned address must be followed in each caller.
        owes(instance, at, id, Duty::Received(*caller, *call)) <--
            uses(instance, at, id, _),
            if let UseKind::Returned { .. } = world.kind(*at, *id),
            enters(caller, call, at);

        // It is, when the caller takes no pointer back, or takes this one.
        meets(instance, at, id, duty) <--
            owes(instance, at, id, duty),
            if let (Duty::Received(caller, call), UseKind::Returned { lane }) = (duty, world.kind(*at, *id)),
            let results = &world.call(*caller, *call).results,
            if results.is_empty() || results.iter().any(|result| result.0 == lane);

        // ---- Pointers in memory ----

        // Its address is stored, or copied, into the object.
        relation placed(Instance, Object, At, UseId);
        relation relies(Instance, Instance, bool, At, UseId);
        relation copies(Instance, Footprint, Object, At, UseId) = copied(flow);

        placed(instance, target, at, id) <--
            for (at, id, object, _, target, _) in &flow.stores,
            if let Object::Stack(instance) = object;
        placed(instance, target, at, id) <--
            copies(holder, source, target, at, id),
            holds(holder, slots, instance),
            if source.overlaps(*slots, word);

        // An address must be followed wherever it is put.
        owes(instance, at, id, Duty::FollowedIn(*target)) <-- placed(instance, target, at, id);

        // It is in an allocation of this trace, as long as that is sound itself.
        meets(instance, at, id, Duty::FollowedIn(*target)), relies(instance, holder, false, at, id) <--
            placed(instance, target, at, id),
            if let Object::Stack(holder) = target;

        // A store through null only faults. A planted pointer is null, as long as what steers the address is sound.
        meets(instance, at, id, Duty::FollowedIn(*target)) <--
            placed(instance, target, at, id),
            if let Object::Null | Object::Planted(_) = target;
        relies(instance, holder, true, at, id) <-- for (instance, holder, at, id) in &flow.steers;

        // An access of the word that holds it must not make data of it.
        owes(instance, at, id, Duty::StaysWhole) <--
            accesses(holder, at, id, bytes),
            holds(holder, slots, instance),
            if bytes.overlaps(*slots, word);

        // Writes, loads of whole pointers and copies within the stack do not.
        meets(instance, at, id, duty) <--
            owes(instance, at, id, duty),
            if *duty == Duty::StaysWhole,
            if world.access(*at, *id).is_some_and(|access| keeps_whole(access.effect));

        // ---- Holders ----

        relation shares_frame(Instance, Instance);
        relation outlasts(Instance, Instance);
        relation is_lost(Instance);

        shares_frame(instance, holder) <--
            relies(instance, holder, false, _, _),
            if instance.of_root() && holder.of_root();
        outlasts(holder, instance) <--
            shares_frame(instance, holder),
            if world.function(At::ROOT).restarts_within(instance.allocation.slot, holder.allocation.slot);

        // The holder keeps it from one turn of its scope to the next.
        fault(instance, Fault::OutlivesScope, at, id) <--
            relies(instance, holder, false, at, id),
            outlasts(holder, instance);

        // Nothing is known of what happens inside a holder that was not followed, or is at fault itself.
        is_lost(holder) <--
            relies(_, holder, _, _, _),
            if world.setting.condemned.contains(&holder.allocation);
        is_lost(holder) <--
            fault(holder, fault, _, _),
            if *fault != Fault::TooDeep || world.setting.is_last_round();
        fault(instance, Fault::ReliesOn { holder: holder.allocation, steered: *steered }, at, id) <--
            relies(instance, holder, steered, at, id),
            is_lost(holder);

        // A holder that needs a deeper round takes the address along.
        fault(instance, Fault::TooDeep, at, id) <--
            relies(instance, holder, _, at, id),
            fault(holder, Fault::TooDeep, _, _),
            if !world.setting.is_last_round();
    };
    Judgement { faults: judged.fault, in_bounds: judged.in_bounds, linear: judged.linear, relies: judged.relies }
}

fn held(flow: &Flow) -> Vec<(Instance, Range, Instance)> {
    flow.holds.iter().filter_map(|&(holder, slots, object, _)| Some((holder, slots, object.instance()?))).collect()
}

fn copied(flow: &Flow) -> Vec<(Instance, Footprint, Object, At, UseId)> {
    let copies = flow.copies.iter();
    copies
        .filter_map(|&(at, id, object, source, target, _)| Some((object.instance()?, source, target, at, id)))
        .collect()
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
