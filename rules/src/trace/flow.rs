//! The rules that follow the addresses of one function's allocations through its calls and through the stack.
//!
//! Only calls that can reach one of those addresses are entered. Every frame that is entered is younger than the
//! root's, so a pointer kept in one cannot outlive what it points to.

use super::world::{Activation, Entry, Footprint, Instance, Object, World, offsets, signed};
use crate::range::{Growing, Range};
use ascent::{Dual, ascent_run};
use colorstack_facts::body::values::Port;
use colorstack_facts::ids::{BaseId, CallId, FunctionId, UseId};
use colorstack_facts::uses::{Access, Effect, Target, UseKind};

type At = Activation;

/// The relations that the judging rules and the explanations read.
pub struct Flow {
    pub points: Vec<(At, BaseId, Object, Growing)>,
    pub touches: Vec<(At, UseId, Object, Growing)>,
    pub stores: Vec<(At, UseId, Object, Growing, Object, Growing)>,
    pub copies: Vec<(At, UseId, Object, Footprint, Object, Footprint)>,
    pub holds: Vec<(Instance, Range, Object, Growing)>,
    pub steers: Vec<(Instance, Instance, At, UseId)>,
    pub followed: Vec<(Instance,)>,
    pub carries: Vec<(At, CallId, Instance, UseId)>,
    pub enters: Vec<(At, CallId, At)>,
    pub refused: Vec<(At, CallId, FunctionId, bool)>,
}

pub fn follow(world: &World, roots: Vec<(Instance,)>) -> Flow {
    let (word, start) = (world.word(), offsets(Range::exactly(0)));
    let flow = ascent_run! {
        // The address of the instance is worth following.
        relation followed(Instance) = roots;
        lattice depth(At, Dual<u32>) = vec![(At::ROOT, Dual(0))];
        relation active(At);
        // The base, or the use, may point at these offsets into the object.
        lattice points(At, BaseId, Object, Growing);
        lattice touches(At, UseId, Object, Growing);

        active(at) <-- depth(at, _);
        points(at, base, object, start) <-- active(at), for (base, object) in world.sources(*at);

        // A use adds its own offset to that of its base.
        touches(at, id, object, sum) <-- points(at, base, object, from), for (id, sum) in world.uses(*at, *base, *object, from.range);

        // Merges, casts and modelled results point where their inputs do.
        points(at, to, object, world.after_search(*object, from, searched)) <--
            touches(at, id, object, from), if let UseKind::Flow { to, searched } = world.kind(*at, *id);

        // ---- Memory ----

        // The store puts a pointer to the first object into the second.
        relation stores(At, UseId, Object, Growing, Object, Growing);
        lattice stored_value(At, UseId, Object, Growing);
        // These slots of the instance may hold a pointer to the object.
        lattice holds(Instance, Range, Object, Growing);
        // A pointer in the second instance decides where the address of the first one goes.
        relation steers(Instance, Instance, At, UseId);

        stored_value(at, store, object, world.after_search(*object, from, searched)) <--
            touches(at, id, object, from), if let UseKind::Stored { at: store, searched, .. } = world.kind(*at, *id);
        stores(at, id, object, *within, target, *slots) <-- stored_value(at, id, object, within), touches(at, id, target, slots);
        holds(holder, signed(slots), object, *within) <-- stores(_, _, object, within, target, slots), if let Object::Stack(holder) = target;
        steers(instance, holder, at, id) <--
            stores(at, id, object, _, target, _), if let (Object::Stack(instance), Object::Planted(holder)) = (object, target);

        // A load yields what the slots under it hold, and whatever else can be there.
        relation loads(At, BaseId, Instance, Range);
        relation is_loaded(Instance, Range);
        lattice yields(Instance, Range, Object, Growing);

        loads(at, into, holder, signed(slots)) <--
            touches(at, id, object, slots), if let (Object::Stack(holder), Some(into)) = (object, loaded_base(world, *at, *id));
        is_loaded(holder, slots) <-- loads(_, _, holder, slots);
        yields(holder, loaded, object, *within) <--
            is_loaded(holder, loaded), holds(holder, slots, object, within), if loaded.overlaps(word, *slots, word);
        points(at, into, object, *within) <-- loads(at, into, holder, slots), yields(holder, slots, object, within);
        points(at, into, loaded, start) <--
            touches(at, id, object, slots), if let Some(into) = loaded_base(world, *at, *id), for loaded in world.loaded_from(*object, slots);

        // A copy takes the pointers under its source to the same places in its target.
        relation copied_from(At, UseId, Object, Footprint);
        relation copies(At, UseId, Object, Footprint, Object, Footprint);
        relation moves(Instance, Footprint, Object, Footprint, At, UseId);

        copied_from(at, to, object, source) <--
            touches(at, id, object, from),
            if let Some(Access { effect: Effect::CopyFrom { to: Some(to) }, .. }) = world.access(*at, *id),
            if let Some(source) = world.footprint(*at, *id, from);
        copies(at, id, object, source, target, window) <--
            copied_from(at, id, object, source), touches(at, id, target, to), if let Some(window) = world.footprint(*at, *id, to);
        moves(holder, source, target, window, at, id) <-- copies(at, id, object, source, target, window), if let Object::Stack(holder) = object;
        holds(receiver, moved, object, *within) <--
            moves(holder, source, target, window, _, _), holds(holder, slots, object, within),
            if let Object::Stack(receiver) = target,
            if let Some(moved) = moved_slots(world, (*holder, *source), (*receiver, *window), *slots);
        holds(receiver, bytes_of(world, *receiver, *window), Object::Planted(*holder), start) <--
            copies(_, _, object, _, target, window),
            if let (Object::Stack(holder) | Object::Planted(holder), Object::Stack(receiver)) = (object, target);
        steers(instance, steering, at, id) <--
            moves(holder, source, target, _, at, id), holds(holder, slots, object, _),
            if let (Object::Stack(instance), Object::Planted(steering)) = (object, target),
            if source.overlaps(*slots, word);

        // What holds or steers a followed address must be followed too, to learn all that happens to it.
        relation leans_on(Instance, Instance);
        leans_on(instance, holder) <-- holds(holder, _, object, _), if let Object::Stack(instance) = object;
        leans_on(instance, holder) <-- steers(instance, holder, _, _);
        followed(holder) <-- followed(instance), leans_on(instance, holder), if !world.setting.condemned.contains(&holder.allocation);

        // ---- Calls ----

        lattice passes(At, CallId, Port, Object, Growing);
        relation offers(Instance, At, CallId, UseId);
        // The call is given a followed address.
        relation carries(At, CallId, Instance, UseId);
        relation may_call(At, CallId, FunctionId);
        relation wanted(At, CallId, FunctionId);
        relation enters(At, CallId, At);
        // It was not entered, for its depth or else for its cost.
        relation refused(At, CallId, FunctionId, bool);
        relation tries(At, CallId, FunctionId, u32);
        relation called_through(At, CallId, Instance);
        lattice returns(At, u8, Object, Growing);

        passes(at, call, port, object, *within) <-- touches(at, id, object, within), if let UseKind::Argument { call, port } = world.kind(*at, *id);
        offers(instance, at, call, id) <--
            touches(at, id, object, _), if let (Object::Stack(instance), UseKind::Argument { call, .. }) = (object, world.kind(*at, *id));
        carries(at, call, instance, id) <-- followed(instance), offers(instance, at, call, id);

        // A call goes to its named callee, or to any final function that its pointer may hold.
        may_call(at, call, callee) <-- carries(at, call, _, _), if let Target::Direct(callee) = world.call(*at, *call).target;
        may_call(at, call, callee) <--
            touches(at, id, object, offset),
            if let UseKind::Callee { call } = world.kind(*at, *id),
            if let Some(callee) = world.callee(*at, call, *object, offset);
        called_through(at, call, holder) <--
            touches(at, id, object, _), if let (Object::Planted(holder), UseKind::Callee { call }) = (object, world.kind(*at, *id));
        steers(instance, holder, at, id) <-- carries(at, call, instance, id), called_through(at, call, holder);

        // Enter the calls that carry an address, and those whose result is only known by entering them.
        wanted(at, call, callee) <-- carries(at, call, _, _), may_call(at, call, callee);
        wanted(at, CallId::new(call), callee) <--
            active(at), for (call, site) in world.function(*at).calls.iter().enumerate(),
            if let (Target::Direct(callee), true) = (site.target, world.forwards(site) && !site.results.is_empty());
        tries(at, call, callee, depth.0) <-- wanted(at, call, callee), depth(at, depth);
        enters(at, call, entered), depth(entered, Dual(depth + 1)) <--
            tries(at, call, callee, depth), if within_limit(world, *at, *call, *depth),
            if let Entry::Entered(entered) = world.enter(*at, *call, *callee);
        refused(at, call, callee, too_deep) <--
            tries(at, call, callee, depth), let too_deep = !within_limit(world, *at, *call, *depth),
            if too_deep || matches!(world.enter(*at, *call, *callee), Entry::OverBudget);

        // Arguments become parameters, and returned values become results.
        points(entered, parameter, object, *within) <--
            enters(at, call, entered), passes(at, call, port, object, within), if let Some(parameter) = world.parameter(*entered, *port);
        returns(at, lane, object, *within) <-- touches(at, id, object, within), if let UseKind::Returned { lane } = world.kind(*at, *id);
        points(at, result, object, *within) <--
            enters(at, call, entered), returns(entered, lane, object, within),
            for &(_, result) in world.call(*at, *call).results.iter().filter(|result| result.0 == *lane);
        points(at, result, Object::Elsewhere, start) <-- refused(at, call, _, _), for &(_, result) in &world.call(*at, *call).results;
    };
    let depths: rustc_hash::FxHashMap<_, _> = flow.depth.iter().map(|&(at, depth)| (at, depth.0)).collect();
    // A call that was too deep on one path may have been entered on a shorter one.
    let mut refused = flow.refused;
    refused.retain(|&(at, call, _, too_deep)| !too_deep || !within_limit(world, at, call, depths[&at]));
    Flow {
        points: flow.points,
        touches: flow.touches,
        stores: flow.stores,
        copies: flow.copies,
        holds: flow.holds,
        steers: flow.steers,
        followed: flow.followed,
        carries: flow.carries,
        enters: flow.enters,
        refused,
    }
}

pub fn loaded_base(world: &World, at: At, id: UseId) -> Option<BaseId> {
    if let Effect::LoadPointer { into, .. } = world.access(at, id)?.effect { Some(into) } else { None }
}

/// Functions that only hand a pointer back are shallow, so the early rounds need not stop at them.
fn within_limit(world: &World, at: At, call: CallId, depth: u32) -> bool {
    depth < if world.forwards(world.call(at, call)) { world.setting.depth_limit } else { world.setting.round_limit }
}

/// Where slots of a copy's source end up. Copies within one allocation could shift them for ever.
fn moved_slots(world: &World, from: (Instance, Footprint), to: (Instance, Footprint), slots: Range) -> Option<Range> {
    let (word, source, window) = (world.word(), from.1, to.1);
    source.overlaps(slots, word).then_some(())?;
    let copied = slots.clipped(source.offsets.low - word + 1, source.end - 1)?;
    match source.offsets.single().zip(window.offsets.single()) {
        Some((start, end)) if from.0 != to.0 => copied.shifted(end - start).clipped(-word, world.sizes(to.0).1),
        _ => Some(bytes_of(world, to.0, window)),
    }
}

/// Every slot that starts in the window; those that start before it are overlapped as well.
fn bytes_of(world: &World, instance: Instance, window: Footprint) -> Range {
    let last = (window.end - world.word()).max(window.offsets.low);
    Range::between(window.offsets.low, last).clipped(0, world.sizes(instance).1).unwrap_or(Range::exactly(0))
}
