//! A followed address goes forwards, from its `alloca` to the uses of each base that it reaches.

use super::{Growing, signed};
use colorstack_facts::terms::KEEPS_TAG;

/// No program maps the first page or the last, so an access there only faults.
const NULL_PAGE: i128 = 4096;

crate::datalog::topic! { addresses(world, roots, start):
    // The address of the instance is worth following.
    relation followed(Instance) = roots.to_vec();
    // The same, by object.
    relation is_followed(Object);
    // The activation is this many calls away from the root.
    lattice depth(At, Dual<u32>) = vec![(At::ROOT, Dual(0))];
    // The function runs, under this call of the root, as the activation.
    relation runs(FunctionId, Option<CallId>, At);
    // The function declares the followed instance, under this call of the root.
    relation declares(FunctionId, Option<CallId>, Instance);
    // The base may point at these offsets into the object.
    lattice points(At, BaseId, Object, Growing);
    // The use may point at these offsets into the object.
    lattice touches(At, UseId, Object, Growing);

    // The use can run, and points to `reached` at `within` when its base points to `object` at `from`.
    macro adds_offset($at: expr, $id: expr, $object: expr, $from: expr, $reached: ident, $within: ident) {
        if let Some(offset) = world.offset(*$at, *$id),
        let sum = offsets($from.range.apply(Operator::Add, offset, OFFSET_BITS)),
        let is_access = world.access(*$at, *$id).is_some(),
        let ($reached, $within) = match *$object {
            Object::Stack(_) if is_access || addresses::keeps_tag(&sum) => (*$object, sum),
            // Handed on with another tag, it may be masked, so no later offset is believed to bring it back.
            Object::Stack(_) => (*$object, offsets(Range::full(OFFSET_BITS))),
            Object::Symbol(_) => (*$object, sum),
            Object::Null | Object::NullIfPointerSafe(_) if addresses::is_near_null(&sum) => (*$object, sum),
            Object::Null | Object::NullIfPointerSafe(_) | Object::Elsewhere => (Object::Elsewhere, start),
        }
    }

    // ADDR-1: The root runs, and so does each callee that is entered.
    runs(world.function_id(*at), world.root_call(*at), at) <--
        depth(at, _);

    // ADDR-2: A followed instance belongs to the function of its `alloca`.
    declares(instance.allocation.function, instance.under, instance),
    is_followed(Object::Stack(*instance)) <--
        followed(instance);

    // ADDR-3: A followed address starts at its `alloca`.
    points(at, base, Object::Stack(*instance), start) <--
        declares(function, under, instance),
        runs(function, under, at),
        if let Some(base) = world.slot(*instance).base;

    // ADDR-4: It goes to every use of each base that it reaches, except those that only test it.
    touches(at, id, reached, within) <--
        is_followed(object),
        points(at, base, object, from),
        for id in world.function(*at).uses_of(*base),
        if world.spend(),
        if !matches!(world.kind(*at, *id), UseKind::Observed),
        adds_offset!(at, id, object, from, reached, within);
}

pub fn keeps_tag(offsets: &Growing) -> bool {
    let offsets = signed(offsets);
    i128::from(KEEPS_TAG.0) <= offsets.low && offsets.high <= KEEPS_TAG.1.into()
}

pub fn is_near_null(offsets: &Growing) -> bool {
    let offsets = signed(offsets);
    -NULL_PAGE < offsets.low && offsets.high < NULL_PAGE
}
