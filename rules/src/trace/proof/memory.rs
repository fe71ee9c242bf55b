//! An address that is put in memory is followed there, and stays an address.

use super::{At, Flow, Footprint, Instance, Object, Range, UseId};

crate::datalog::topic! { memory(world, flow, word):
    // These slots of the first instance may hold the address of the second.
    relation holds(Instance, Range, Instance) = memory::held_addresses(flow);
    // The use copies these bytes of the instance into the object.
    relation copies(Instance, Footprint, Object, At, UseId) = memory::copies_from_stack(flow);
    // The use stores or copies the address of the instance into the object.
    relation placed(Instance, Object, At, UseId);
    // Because of the use, the first instance is protected only if the second is, and is pointer-safe.
    relation relies(Instance, Instance, Reliance, At, UseId);

    // STORE-1: A store places its value.
    placed(instance, target, at, id) <--
        for (at, id, object, _, target, _) in &flow.stores,
        if let Object::Stack(instance) = object;

    // STORE-2: A copy places each address under its source.
    placed(instance, target, at, id) <--
        copies(holder, source, target, at, id),
        holds(holder, slots, instance),
        if source.overlaps(*slots, word);

    // STORE-3: An address must be followed wherever it is placed.
    requires(instance, at, id, Obligation::FollowedIn(*target)) <--
        placed(instance, target, at, id);

    // STORE-4: It is followed in an allocation of this trace, as long as that is sound itself.
    discharged(instance, at, id, Obligation::FollowedIn(*target)),
    relies(instance, holder, Reliance::Storage, at, id) <--
        placed(instance, target, at, id),
        if let Object::Stack(holder) = target;

    // STORE-5: A store through null only faults.
    discharged(instance, at, id, Obligation::FollowedIn(*target)) <--
        placed(instance, target, at, id),
        if let Object::Null | Object::NullIfPointerSafe(_) = target;

    // STORE-6: A pointer from a holder is null, or one that was followed, only as long as that holder is sound.
    relies(instance, holder, Reliance::Destination, at, id) <--
        for (instance, holder, at, id) in &flow.destination_depends_on;

    // STORE-7: An access of the word that holds an address must not make data of it.
    requires(instance, at, id, Obligation::StaysWhole) <--
        accesses(holder, at, id, bytes),
        holds(holder, slots, instance),
        if bytes.overlaps(*slots, word);

    // STORE-8: It does not if it overwrites the address, or takes it out where the flow rules follow it.
    discharged(instance, at, id, obligation) <--
        requires(instance, at, id, obligation),
        if let Obligation::StaysWhole = obligation,
        if let Some(effect) = world.effect(*at, *id),
        if match effect {
            Effect::Write | Effect::Zero | Effect::StorePointer { .. } | Effect::CopyTo { .. } => true,
            Effect::LoadPointer { .. } | Effect::CopyFrom { to: Some(_) } => true,
            Effect::Read | Effect::Scan | Effect::Update | Effect::CopyFrom { to: None } => false,
        };
}

pub fn held_addresses(flow: &Flow) -> Vec<(Instance, Range, Instance)> {
    flow.stored_in.iter().filter_map(|&(holder, slots, object, _)| Some((holder, slots, object.instance()?))).collect()
}

pub fn copies_from_stack(flow: &Flow) -> Vec<(Instance, Footprint, Object, At, UseId)> {
    (flow.copies.iter())
        .filter_map(|&(at, id, object, source, target, _)| Some((object.instance()?, source, target, at, id)))
        .collect()
}
