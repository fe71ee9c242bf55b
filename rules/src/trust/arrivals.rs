//! Where a pointer comes into a function, and on what condition the instrumenter may leave its tag alone there.

crate::datalog::topic! { arrivals(program, graph, integrity):
    // The scalar pointer comes into its function like this.
    relation arrives(Node, Arrival);

    // ARRIVE-1: A parameter is cleaned by its callers.
    arrives(node, Arrival::Parameter(function, port.index)) <--
        for (function, base, node) in graph.bases(program),
        if let Origin::Parameter(port) = base.origin,
        if !base.is_carrier;

    // ARRIVE-2: A pointer that is made from a carrier is as clean as that is.
    arrives(node, Arrival::Source(Site { function, instruction }, Condition::Always)) <--
        for (function, base, node) in graph.bases(program),
        if let Origin::Unpacked { instruction } = base.origin,
        if !base.is_carrier;

    // ARRIVE-3: A result is cleaned by a callee in the module. Any other is tested against the call's arguments.
    arrives(node, Arrival::Source(Site { function, instruction: call.instruction }, condition)) <--
        for (function, it) in program.function_ids(),
        for call in &it.calls,
        for &(_, result) in &call.results,
        let node = graph.base(function, result),
        if graph.is_scalar(node),
        let condition = match call.target {
            Target::Direct(_) => Condition::Always,
            Target::Indirect if program.boundary.stays_inside(call.signature) => Condition::Always,
            Target::Indirect | Target::Replaceable(_) | Target::Modelled | Target::Outside => Condition::Arguments,
        };

    // ARRIVE-4: A loaded pointer was cleaned when it was stored. If its slot may be untrusted, that slot's tag decides.
    arrives(node, Arrival::Source(Site { function, instruction: it.instruction }, condition)) <--
        for (function, _, it, address) in graph.uses(program),
        if let UseKind::Access(Access { effect: Effect::LoadPointer { into, .. }, .. }) = it.kind,
        let node = graph.base(function, into),
        if graph.is_scalar(node),
        let condition = match integrity.points_to_untrusted[address as usize] {
            true => Condition::SlotTag,
            false => Condition::Always,
        };
}
