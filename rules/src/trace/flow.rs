//! The rules that follow the addresses of one function's allocations through its calls and through the stack.
//!
//! Only calls that can reach one of those addresses are entered. Every frame that is entered is younger than the
//! root's, so a pointer kept in one cannot outlive what it points to.
//!
//! Whatever a pointer may hold beyond what is followed here is [`Object::Elsewhere`].

use super::duties::copy_target;
use super::world::{Activation, Footprint, Instance, Object, World, offsets, signed};
use crate::range::{Growing, Range};
use ascent::{Dual, ascent_run};
use colorstack_facts::bases::Origin;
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
    pub unresolved: Vec<(At, CallId)>,
    pub enters: Vec<(At, CallId, At)>,
    pub may_call: Vec<(At, CallId, FunctionId)>,
    /// Pointers that a use needs, and that no rule says anything of.
    blanks: Vec<(At, BaseId)>,
}

/// A pointer of which the rules derive nothing may point anywhere, so they run again with that.
pub fn follow(world: &World, roots: &[(Instance,)]) -> Flow {
    let mut blanks = Vec::new();
    loop {
        let flow = solve(world, roots, &blanks);
        if flow.blanks.is_empty() || world.is_exhausted() {
            return flow;
        }
        blanks.extend(flow.blanks);
    }
}

fn solve(world: &World, roots: &[(Instance,)], blanks: &[(At, BaseId)]) -> Flow {
    let (word, start) = (world.word(), offsets(Range::exactly(0)));
    let flow = ascent_run! {
        // The address of the instance is worth following.
        relation followed(Instance) = roots.to_vec();
        lattice depth(At, Dual<u32>) = vec![(At::ROOT, Dual(0))];
        relation runs(FunctionId, Option<CallId>, At);
        // The base, or the use, may point at these offsets into the object.
        lattice points(At, BaseId, Object, Growing);
        lattice touches(At, UseId, Object, Growing);
        relation is_followed(Object);
        // Everything that the use, or the base, may point to must be known.
        relation asks(At, UseId);
        relation asks_base(At, BaseId, UseId);
        relation needs(At, BaseId);

        // A followed address starts at its `alloca`, and goes to every use of each base that it reaches.
        runs(world.place(*at).0, world.place(*at).1, at) <-- depth(at, _);
        relation declared(FunctionId, Option<CallId>, Instance);
        declared(instance.allocation.function, instance.under, instance), is_followed(Object::Stack(*instance)) <-- followed(instance);
        points(at, base, Object::Stack(*instance), start) <--
            declared(function, under, instance), runs(function, under, at),
            if let Some(base) = world.function(*at).slots[instance.allocation.slot.index()].base;
        touches(at, id, reached, sum) <--
            is_followed(object),
            points(at, base, object, from),
            for id in world.function(*at).uses_of(*base),
            if world.spend(),
            if let Some((reached, sum)) = world.reached(*at, *id, *object, from);

        // Other pointers are only worked out, backwards, where they decide what happens to a followed one.
        asks_base(at, world.use_at(*at, *id).base, id), needs(at, world.use_at(*at, *id).base) <-- asks(at, id);
        points(at, base, object, start) <-- needs(at, base), if let Some(object) = world.source(*at, *base);
        asks(at, id) <-- needs(at, base), for id in world.function(*at).uses_into(*base);
        touches(at, id, reached, sum) <--
            asks_base(at, base, id),
            points(at, base, object, from),
            if world.spend(),
            if let Some((reached, sum)) = world.reached(*at, *id, *object, from);
        asks(at, other) <-- touches(at, id, _, _), if let Some(other) = partner(world.kind(*at, *id));

        // A pointer that is asked for and stays without an object is a blank, which may point anywhere.
        relation is_blank(At, BaseId);
        is_blank(at, base) <--
            asks_base(at, base, id),
            !points(at, base, _, _),
            if world.can_run(*at, *id);
        points(at, base, Object::Elsewhere, start) <-- for (at, base) in blanks;

        // Merges, casts and modelled results point where their inputs do.
        points(at, to, object, world.after_search(*object, from, searched)) <--
            touches(at, id, object, from), if let UseKind::Flow { to, searched } = world.kind(*at, *id);

        // ---- Memory ----

        // The store puts a pointer to the first object into the second.
        relation stores(At, UseId, Object, Growing, Object, Growing);
        lattice stored_value(At, UseId, Object, Growing);
        // These slots of the instance may hold a pointer to the object; kept only where that can matter.
        lattice stored_in(Instance, Range, Object, Growing);
        lattice holds(Instance, Range, Object, Growing);
        // A pointer in the second instance decides where the address of the first one goes.
        relation steers(Instance, Instance, At, UseId);

        stored_value(at, store, object, world.after_search(*object, from, searched)) <--
            touches(at, id, object, from), if let UseKind::Stored { at: store, searched, .. } = world.kind(*at, *id);
        stores(at, id, object, *within, target, *slots) <-- stored_value(at, id, object, within), touches(at, id, target, slots), if world.spend();
        stored_in(holder, signed(slots), object, *within) <-- stores(_, _, object, within, target, slots), if let Object::Stack(holder) = target;
        holds(holder, slots, object, *within) <-- followed(holder), stored_in(holder, slots, object, within);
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
        points(at, into, object, *within) <-- loads(at, into, holder, slots), yields(holder, slots, object, within), if world.spend();
        points(at, into, loaded, start) <--
            asks(at, id), touches(at, id, object, slots), if let Some(into) = loaded_base(world, *at, *id), for loaded in world.loaded_from(*object, slots);

        // Once a pointer in an allocation is asked for, so is everything that is put there.
        relation is_asked(Object);
        relation filled_by(Object, At, UseId);
        is_asked(object) <-- asks(at, id), touches(at, id, object, _), if reads_pointers(world, *at, *id);
        filled_by(object, at, source) <--
            touches(at, id, object, _), if let Some(source) = world.access(*at, *id).and_then(|access| access.effect.source());
        asks(at, source) <-- is_asked(object), filled_by(object, at, source), if matches!(object, Object::Stack(_));

        // A copy takes the pointers under its source to the same places in its target.
        relation copied_from(At, UseId, Object, Footprint);
        relation copies(At, UseId, Object, Footprint, Object, Footprint);
        relation moves(Instance, Footprint, Object, Footprint, At, UseId);

        copied_from(at, to, object, source) <--
            touches(at, id, object, from),
            if let Some(Access { effect: Effect::CopyFrom { to: Some(to) }, .. }) = world.access(*at, *id),
            if let Some(source) = world.footprint(*at, *id, from);
        copies(at, id, object, source, target, window) <--
            copied_from(at, id, object, source), touches(at, id, target, to),
            if world.spend(), if let Some(window) = world.footprint(*at, *id, to);
        moves(holder, source, target, window, at, id) <-- copies(at, id, object, source, target, window), if let Object::Stack(holder) = object;
        stored_in(receiver, moved, object, *within) <--
            moves(holder, source, target, window, _, _), holds(holder, slots, object, within),
            if let Object::Stack(receiver) = target, if world.spend(),
            if let Some(moved) = moved_slots(world, (*holder, *source), (*receiver, *window), *slots);

        // It also brings whatever else its source may hold.
        stored_in(receiver, bytes_of(world, *receiver, *window), world.unfollowed_in(*object), start) <--
            copies(_, _, object, _, target, window),
            if let Object::Stack(receiver) = target;

        // A pointer that says where a copy goes steers each address in it.
        steers(instance, steering, at, id) <--
            moves(holder, source, target, _, at, id), holds(holder, slots, object, _),
            if let (Object::Stack(instance), Object::Planted(steering)) = (object, target),
            if source.overlaps(*slots, word);

        // What holds or steers a followed address must be followed too, to learn all that happens to it.
        relation leans_on(Instance, Instance);
        leans_on(instance, holder) <-- stored_in(holder, _, object, _), if let Object::Stack(instance) = object;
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
        relation too_deep(At, CallId);
        relation tries(At, CallId, FunctionId, u32);
        relation unresolved(At, CallId);
        relation called_through(At, CallId, Instance);
        lattice returns(At, u8, Object, Growing);

        passes(at, call, port, object, *within) <-- touches(at, id, object, within), if let UseKind::Argument { call, port } = world.kind(*at, *id);
        offers(instance, at, call, id) <--
            touches(at, id, object, _), if let (Object::Stack(instance), UseKind::Argument { call, .. }) = (object, world.kind(*at, *id));
        carries(at, call, instance, id) <-- followed(instance), offers(instance, at, call, id);

        asks(at, id) <-- carries(at, call, _, _), if let Some(id) = world.callee_use(*at, *call);

        // A call goes to its named callee, or to any final function that its pointer may hold.
        may_call(at, call, callee) <-- carries(at, call, _, _), if let Target::Direct(callee) = world.call(*at, *call).target;
        may_call(at, call, callee) <--
            touches(at, id, object, offset),
            if let UseKind::Callee { call } = world.kind(*at, *id),
            if let Some(callee) = world.callee(*at, call, *object, offset);
        called_through(at, call, holder) <--
            touches(at, id, object, _), if let (Object::Planted(holder), UseKind::Callee { call }) = (object, world.kind(*at, *id));
        steers(instance, holder, at, id) <-- carries(at, call, instance, id), called_through(at, call, holder);

        // In a whole program, any other pointer leads to some function of the call's signature.
        unresolved(at, call) <--
            touches(at, id, object, offset), if let UseKind::Callee { call } = world.kind(*at, *id), if world.is_unresolved(*at, call, *object, offset);
        may_call(at, call, callee) <--
            unresolved(at, call), carries(at, call, _, _),
            for callee in world.by_signature(*at, *call).unwrap_or_default();

        // Enter the calls that carry an address, and those whose result is only known by entering them.
        wanted(at, call, callee) <-- carries(at, call, _, _), may_call(at, call, callee);
        wanted(at, call, callee), needs_result(at, call) <-- needs(at, base), if let Some((call, callee)) = world.forwarding_call(*at, *base);
        tries(at, call, callee, depth.0) <-- wanted(at, call, callee), depth(at, depth);
        enters(at, call, entered), depth(entered, Dual(depth + 1)) <--
            tries(at, call, callee, depth), if within_limit(world, *at, *call, *depth),
            if let Some(entered) = world.enter(*at, *call, *callee);
        too_deep(at, call) <-- tries(at, call, _, depth), if !within_limit(world, *at, *call, *depth);

        relation needs_parameter(At, Port);
        relation needs_result(At, CallId);
        needs_parameter(at, port) <-- needs(at, base), if let Origin::Parameter(port) = world.function(*at).bases[base.index()].origin;
        asks(at, id) <--
            needs_parameter(entered, port), enters(at, call, entered),
            for (id, kind) in world.uses_in(*at, *call), if matches!(kind, UseKind::Argument { port: given, .. } if given == *port);
        asks(entered, id) <--
            needs_result(at, call), enters(at, call, entered),
            for (id, it) in world.function(*entered).use_ids(), if let UseKind::Returned { .. } = it.kind;

        // Arguments become parameters, and returned values become results.
        points(entered, parameter, object, *within) <--
            enters(at, call, entered), passes(at, call, port, object, within), if let Some(parameter) = world.parameter(*entered, *port);
        returns(at, lane, object, *within) <-- touches(at, id, object, within), if let UseKind::Returned { lane } = world.kind(*at, *id);
        points(at, result, object, *within) <--
            enters(at, call, entered), returns(entered, lane, object, within),
            for &(_, result) in world.call(*at, *call).results.iter().filter(|result| result.0 == *lane);
        points(at, result, Object::Elsewhere, start) <-- too_deep(at, call), for &(_, result) in &world.call(*at, *call).results;
    };
    Flow {
        points: flow.points,
        touches: flow.touches,
        stores: flow.stores,
        copies: flow.copies,
        holds: flow.stored_in,
        steers: flow.steers,
        followed: flow.followed,
        carries: flow.carries,
        unresolved: flow.unresolved,
        enters: flow.enters,
        may_call: flow.may_call,
        blanks: flow.is_blank,
    }
}

/// The use that says where a value is stored or copied to, or what it is compared with.
fn partner(kind: UseKind) -> Option<UseId> {
    match kind {
        UseKind::Stored { at: other, .. } | UseKind::Compared { other } => Some(other),
        UseKind::Access(access) => copy_target(access.effect),
        // A callee is asked for only once the call is known to carry a followed address.
        UseKind::Argument { .. } | UseKind::Callee { .. } => None,
        UseKind::Flow { .. } | UseKind::Returned { .. } => None,
        UseKind::Observed | UseKind::Carried | UseKind::Escape(_) => None,
    }
}

fn reads_pointers(world: &World, at: At, id: UseId) -> bool {
    world.access(at, id).is_some_and(|access| match access.effect {
        Effect::LoadPointer { .. } | Effect::CopyFrom { .. } => true,
        Effect::Read | Effect::Scan | Effect::Update => false,
        Effect::Write | Effect::Zero | Effect::StorePointer { .. } | Effect::CopyTo { .. } => false,
    })
}

pub fn loaded_base(world: &World, at: At, id: UseId) -> Option<BaseId> {
    world.access(at, id)?.effect.loaded()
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
        Some((start, end)) if from.0 != to.0 && (end - start) % word == 0 => {
            copied.shifted(end - start).clipped(-word, world.sizes(to.0).1)
        }
        _ => Some(bytes_of(world, to.0, window)),
    }
}

/// Every slot that starts in the window; those that start before it are overlapped as well.
fn bytes_of(world: &World, instance: Instance, window: Footprint) -> Range {
    let last = (window.end - world.word()).max(window.offsets.low);
    Range::between(window.offsets.low, last).clipped(0, world.sizes(instance).1).unwrap_or(Range::exactly(0))
}
