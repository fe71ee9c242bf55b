//! A use's *partner* is the other pointer of its instruction: a target, a callee, or the other side of a comparison.

crate::datalog::topic! { partners(world, flow):
    // The use may point into the object.
    relation touches(At, UseId, Object) = flow.touches.iter().map(|&(at, id, object, _)| (at, id, object)).collect();
    // The first use is the partner of the second, which has the address of the instance.
    relation is_partner(At, UseId, Instance, UseId);

    // PARTNER-1: An obligation names the partner.
    is_partner(at, partner, instance, id) <--
        requires(instance, at, id, obligation),
        if let Obligation::KnownPartner(partner) = obligation;

    // PARTNER-2: The partner points somewhere, and each such object brings an obligation of its own.
    discharged(instance, at, id, Obligation::KnownPartner(*partner)) <--
        is_partner(at, partner, instance, id),
        touches(at, partner, _);

    // PARTNER-3: The partner cannot run, so its instruction does not either.
    discharged(instance, at, id, Obligation::KnownPartner(*partner)) <--
        is_partner(at, partner, instance, id),
        if !world.can_run(*at, *partner);

    // PARTNER-4: An order or a distance must not depend on tags, nor give the address away.
    requires(instance, at, id, Obligation::SameObject(*object)) <--
        is_partner(at, partner, instance, id),
        if let UseKind::Compared { .. } = world.kind(*at, *id),
        touches(at, partner, object);

    // PARTNER-5: Within one allocation it does neither.
    discharged(instance, at, id, obligation) <--
        requires(instance, at, id, obligation),
        if *obligation == Obligation::SameObject(Object::Stack(*instance));
}
