//! Other pointers are worked out backwards and on demand, where they decide what happens to a followed one.

crate::datalog::topic! { demand(world, unknown, start):
    // Everything that the use may point to must be known.
    relation demands_use(At, UseId);
    // Everything that the base may point to must be known.
    relation demands_base(At, BaseId);
    // The same, for the sake of this use of it.
    relation demands_base_for(At, BaseId, UseId);
    // The base is demanded, and no rule says where it points.
    relation points_nowhere(At, BaseId);

    // DEMAND-1: A use depends on its base.
    demands_base_for(at, base, id),
    demands_base(at, base) <--
        demands_use(at, id),
        let base = world.use_at(*at, *id).base;

    // DEMAND-2: A base that nothing flows into points where its origin says.
    points(at, base, object, start) <--
        demands_base(at, base),
        if let Some(object) = match world.origin(*at, *base) {
            Origin::Slot(slot) => Some(Object::Stack(world.instance(*at, slot))),
            Origin::Null => Some(Object::Null),
            Origin::Symbol(symbol) => Some(Object::Symbol(symbol)),
            Origin::Unknown | Origin::Global | Origin::Unpacked { .. } => Some(Object::Elsewhere),
            Origin::Parameter(_) if *at == At::ROOT => Some(Object::Elsewhere),
            Origin::Result { .. } if world.forwarding_call(*at, *base).is_none() => Some(Object::Elsewhere),
            Origin::Parameter(_) | Origin::Result { .. } => None,
            Origin::Loaded { .. } | Origin::Merge | Origin::Packed { .. } => None,
        };

    // DEMAND-3: A base depends on the flows and loads that give it its value.
    demands_use(at, id) <--
        demands_base(at, base),
        for id in world.function(*at).uses_into(*base);

    // DEMAND-4: A demanded use points where its base does, plus its offset.
    touches(at, id, reached, within) <--
        demands_base_for(at, base, id),
        points(at, base, object, from),
        if world.spend(),
        if !matches!(world.kind(*at, *id), UseKind::Observed),
        adds_offset!(at, id, object, from, reached, within);

    // DEMAND-5: A use demands its partner: where it is stored or copied to, or what it is compared with.
    demands_use(at, partner) <--
        touches(at, id, _, _),
        if let Some(partner) = match world.kind(*at, *id) {
            UseKind::Stored { at: other, .. } | UseKind::Compared { other } => Some(other),
            UseKind::Access(access) => super::copy_target(access.effect),
            // A callee is demanded only once the call is known to carry a followed address.
            UseKind::Argument { .. } | UseKind::Callee { .. } => None,
            UseKind::Flow { .. } | UseKind::Returned { .. } => None,
            UseKind::Observed | UseKind::Carried | UseKind::Escape(_) => None,
        };

    // DEMAND-6: A use that can run has a pointer, even if no rule has found an object for it.
    points_nowhere(at, base) <--
        demands_base_for(at, base, id),
        !points(at, base, _, _),
        if world.can_run(*at, *id);

    // DEMAND-7: In the next run, that pointer may point anywhere.
    points(at, base, Object::Elsewhere, start) <--
        for (at, base) in unknown;
}
