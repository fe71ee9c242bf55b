//! Which integers are sifted on their way to outside code.

crate::datalog::topic! { sifting(program, graph):
    // The node is a carrier that outside code may get, so that it loses a protected tag on the way.
    relation is_sifted(Node);
    // The node is a result, or a merge on the way from one to a return.
    relation hands_on_result(Node) = graph.results().map(|node| (node,)).collect();

    // SIFT-1: A carrier is sifted when it is an argument that leaves.
    is_sifted(node) <--
        leaves(function, id, _),
        let it = &program[*function].uses[id.index()],
        if let UseKind::Argument { .. } = it.kind,
        let node = graph.base(*function, it.base),
        if !it.is_pointer && !graph.is_scalar(node);

    // SIFT-2: It is sifted when it is returned to an unknown caller, unless that can only be the C library.
    is_sifted(node) <--
        if !program.boundary.closed,
        has_unknown_callers(function),
        for it in &program[*function].uses,
        if let UseKind::Returned { .. } = it.kind,
        let node = graph.base(*function, it.base),
        if !it.is_pointer && !graph.is_scalar(node);

    // SIFT-3: A returned carrier that is a result or a merge may be what another function has returned.
    hands_on_result(node) <--
        for (function, _, it, node) in graph.uses(program),
        if let UseKind::Returned { .. } = it.kind,
        if !it.is_pointer && !graph.is_scalar(node),
        if let Origin::Result { .. } | Origin::Merge = program[function].bases[it.base.index()].origin;

    // SIFT-4: A function may leave the sifting of its result to one whose result it hands on.
    is_sifted(from) <--
        is_sifted(to),
        hands_on_result(to),
        flows(from, to),
        if !graph.is_scalar(*from);
}
