//! Which calls are given a followed address, and which functions they may reach.

crate::datalog::topic! { targets(world):
    // The call's argument may point at these offsets into the object.
    lattice passes(At, CallId, Port, Object, Growing);
    // The address of the instance is an argument of the call, at this use.
    relation is_argument(Instance, At, CallId, UseId);
    // The same, where the instance is followed.
    relation carries(At, CallId, Instance, UseId);
    // The call may reach the function.
    relation may_call(At, CallId, FunctionId);
    // The call goes through a pointer that is loaded from the instance.
    relation called_through(At, CallId, Instance);
    // The call goes through a pointer that may lead anywhere.
    relation unresolved(At, CallId);

    // `resolved` is the function that starts at the offset into the object, if its body is what the call runs.
    macro resolves($at: expr, $call: expr, $object: expr, $offset: expr, $resolved: ident) {
        let $resolved = world
            .function_at(*$object, $offset)
            .filter(|&it| world.header(it).is_final)
            .filter(|&it| world.header(it).signature == world.call(*$at, $call).signature)
    }

    // TARGET-1: An argument points where its use does.
    passes(at, call, port, object, *within) <--
        touches(at, id, object, within),
        if let UseKind::Argument { call, port } = world.kind(*at, *id);

    // TARGET-2: It may be the address of an allocation.
    is_argument(instance, at, call, id) <--
        touches(at, id, object, _),
        if let Object::Stack(instance) = object,
        if let UseKind::Argument { call, .. } = world.kind(*at, *id);

    // TARGET-3: A call matters when that allocation is followed.
    carries(at, call, instance, id) <--
        followed(instance),
        is_argument(instance, at, call, id);

    // TARGET-4: The pointer that such a call goes through must be known.
    demands_use(at, id) <--
        carries(at, call, _, _),
        if let Some(id) = world.callee_use(*at, *call);

    // TARGET-5: A direct call goes to its named callee.
    may_call(at, call, callee) <--
        carries(at, call, _, _),
        if let Target::Direct(callee) = world.call(*at, *call).target;

    // TARGET-6: An indirect call goes to any final function that its pointer may hold.
    may_call(at, call, callee) <--
        touches(at, id, object, offset),
        if let UseKind::Callee { call } = world.kind(*at, *id),
        resolves!(at, call, object, offset, resolved),
        if let Some(callee) = resolved;

    // TARGET-7: That pointer may come from a holder.
    called_through(at, call, holder) <--
        touches(at, id, object, _),
        if let Object::NullIfPointerSafe(holder) = object,
        if let UseKind::Callee { call } = world.kind(*at, *id);

    // TARGET-8: The call's arguments then go where that holder says.
    destination_depends_on(instance, holder, at, id) <--
        carries(at, call, instance, id),
        called_through(at, call, holder);

    // TARGET-9: A pointer that is neither null nor such a function may lead anywhere.
    unresolved(at, call) <--
        touches(at, id, object, offset),
        if let UseKind::Callee { call } = world.kind(*at, *id),
        resolves!(at, call, object, offset, resolved),
        if match object {
            Object::Null | Object::NullIfPointerSafe(_) => false,
            Object::Symbol(_) => resolved.is_none(),
            Object::Stack(_) | Object::Elsewhere => true,
        };

    // TARGET-10: In a whole program, it leads to some function of the call's signature.
    may_call(at, call, callee) <--
        unresolved(at, call),
        carries(at, call, _, _),
        if let Some(callees) = world.targets_by_signature(*at, *call),
        for callee in callees;
}
