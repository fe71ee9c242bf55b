//! Callees are entered: arguments become parameters, and returned values become results.

crate::datalog::topic! { calls(world, start):
    // What the function does when the call reaches it must be known.
    relation must_enter(At, CallId, FunctionId);
    // The same, with the caller's depth.
    relation must_enter_at(At, CallId, FunctionId, u32);
    // The call runs the second activation.
    relation enters(At, CallId, At);
    // The call lies past the depth limit.
    relation too_deep(At, CallId);
    // Everything that the parameter may point to must be known.
    relation demands_parameter(At, Port);
    // Everything that the call's results may point to must be known.
    relation demands_result(At, CallId);
    // This lane of the activation's result may point at these offsets into the object.
    lattice returns(At, u8, Object, Growing);

    // CALL-1: A followed address must be followed into each function that it may be passed to.
    must_enter(at, call, callee) <--
        carries(at, call, _, _),
        may_call(at, call, callee);

    // CALL-2: A demanded result is found in the callee, if that only hands back a pointer that it was given.
    must_enter(at, call, callee),
    demands_result(at, call) <--
        demands_base(at, base),
        if let Some((call, callee)) = world.forwarding_call(*at, *base);

    // CALL-3: A call is as deep as its caller.
    must_enter_at(at, call, callee, depth.0) <--
        must_enter(at, call, callee),
        depth(at, depth);

    // CALL-4: Within the limit, the callee is entered with the ranges of this call's arguments.
    enters(at, call, entered),
    depth(entered, Dual(depth + 1)) <--
        must_enter_at(at, call, callee, depth),
        if *depth < world.depth_limit(*at, *call),
        if world.spend(),
        if let Some(entered) = world.enter(*at, *call, *callee);

    // CALL-5: Past the limit, it is not.
    too_deep(at, call) <--
        must_enter_at(at, call, _, depth),
        if *depth >= world.depth_limit(*at, *call);

    // CALL-6: A demanded base may be a parameter.
    demands_parameter(at, port) <--
        demands_base(at, base),
        if let Origin::Parameter(port) = world.origin(*at, *base);

    // CALL-7: A parameter depends on the argument that each caller passes for it.
    demands_use(at, id) <--
        demands_parameter(entered, port),
        enters(at, call, entered),
        for (id, kind) in world.uses_in(*at, *call),
        if let UseKind::Argument { port: given, .. } = kind,
        if given == *port;

    // CALL-8: A result depends on everything that the callee returns.
    demands_use(entered, id) <--
        demands_result(at, call),
        enters(at, call, entered),
        for (id, it) in world.function(*entered).use_ids(),
        if let UseKind::Returned { .. } = it.kind;

    // CALL-9: A parameter points where its argument does.
    points(entered, parameter, object, *within) <--
        enters(at, call, entered),
        passes(at, call, port, object, within),
        if let Some(parameter) = world.parameter(*entered, *port);

    // CALL-10: A returned value points where its use does.
    returns(at, lane, object, *within) <--
        touches(at, id, object, within),
        if let UseKind::Returned { lane } = world.kind(*at, *id);

    // CALL-11: A result points where the returned value of its lane does.
    points(at, result, object, *within) <--
        enters(at, call, entered),
        returns(entered, lane, object, within),
        for &(taken, result) in &world.call(*at, *call).results,
        if taken == *lane;

    // CALL-12: The result of a call past the limit may point anywhere.
    points(at, result, Object::Elsewhere, start) <--
        too_deep(at, call),
        for &(_, result) in &world.call(*at, *call).results;
}
