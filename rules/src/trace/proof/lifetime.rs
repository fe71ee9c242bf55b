//! An address is used only while its allocation lives.

crate::datalog::topic! { lifetime(world):
    // LIFE-1: The allocation's scope is open on every path to the use, or to the root's call that the use runs under.
    discharged(instance, at, id, obligation) <--
        requires(instance, at, id, obligation),
        if let Obligation::InScope = obligation,
        if instance.of_root(),
        if !world.lifetime(*instance).may_be_dead(world.instruction_in_root(*at, *id));

    // LIFE-2: The scope of a younger frame's allocation is left to the trace of its own function.
    discharged(instance, at, id, obligation) <--
        requires(instance, at, id, obligation),
        if let Obligation::InScope = obligation,
        if !instance.of_root();

    // LIFE-3: The root's frame outlasts a use of its own that is no return and no part of a `musttail` call.
    discharged(instance, at, id, obligation) <--
        requires(instance, at, id, obligation),
        if let Obligation::InFrame = obligation,
        if *at == At::ROOT,
        if !matches!(world.kind(*at, *id), UseKind::Returned { .. }),
        if !world.is_musttail(*at, *id);

    // LIFE-4: It outlasts every use in a callee.
    discharged(instance, at, id, obligation) <--
        requires(instance, at, id, obligation),
        if let Obligation::InFrame = obligation,
        if *at != At::ROOT;
}
