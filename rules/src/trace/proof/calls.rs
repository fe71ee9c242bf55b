//! An address that is passed or returned is followed on the other side.

crate::datalog::topic! { calls(world, flow):
    // The address of the followed instance is an argument of the call, at this use.
    relation carries(At, CallId, Instance, UseId) = flow.carries.clone();
    // The call may reach the function.
    relation may_call(At, CallId, FunctionId) = flow.may_call.clone();
    // The call goes through a pointer that may lead anywhere.
    relation unresolved(At, CallId) = flow.unresolved.clone();
    // The call runs the second activation.
    relation enters(At, CallId, At) = flow.enters.clone();
    // Some followed argument of the call has become a parameter of the function.
    relation is_entered(At, CallId, FunctionId);

    // PASS-1: Text on a stream becomes an address only in a program that parses addresses.
    discharged(instance, at, id, obligation) <--
        requires(instance, at, id, obligation),
        if let Obligation::OnlyShown = obligation,
        if !world.program.boundary.parses_addresses;

    // PASS-2: An argument must be followed into each function that the call may reach.
    requires(instance, at, id, Obligation::Enters(*callee)) <--
        carries(at, call, instance, id),
        may_call(at, call, callee);

    // PASS-3: It is, when the callee was entered and has a parameter for it.
    is_entered(at, call, callee),
    discharged(instance, at, id, Obligation::Enters(callee)) <--
        carries(at, call, instance, id),
        enters(at, call, entered),
        if let UseKind::Argument { port, .. } = world.kind(*at, *id),
        if world.parameter(*entered, port).is_some(),
        let callee = world.function_id(*entered);

    // PASS-4: A call whose arguments have no values never happens.
    discharged(instance, at, id, Obligation::Enters(*callee)) <--
        carries(at, call, instance, id),
        may_call(at, call, callee),
        !is_entered(at, call, callee),
        if world.arguments(*at, *call, *callee).is_none();

    // PASS-5: A pointer that may hold anything must lead to a function of its signature.
    requires(instance, at, id, Obligation::KeepsSignature(*call)) <--
        carries(at, call, instance, id),
        unresolved(at, call);

    // PASS-6: In a whole program it does.
    discharged(instance, at, id, obligation) <--
        requires(instance, at, id, obligation),
        if let Obligation::KeepsSignature(call) = obligation,
        if world.targets_by_signature(*at, *call).is_some();

    // PASS-7: A returned address must be followed in each caller.
    requires(instance, at, id, Obligation::Received(*caller, *call)) <--
        uses(instance, at, id, _),
        if let UseKind::Returned { .. } = world.kind(*at, *id),
        enters(caller, call, at);

    // PASS-8: It is, when the caller takes no pointer back, or takes this one.
    discharged(instance, at, id, obligation) <--
        requires(instance, at, id, obligation),
        if let Obligation::Received(caller, call) = obligation,
        if let UseKind::Returned { lane } = world.kind(*at, *id),
        let results = &world.call(*caller, *call).results,
        if results.is_empty() || results.iter().any(|&(taken, _)| taken == lane);
}
