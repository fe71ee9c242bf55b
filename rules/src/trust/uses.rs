//! What the program does with a pointer further on, which decides whether it must keep its tag.

crate::datalog::topic! { uses(program, graph, cells):
    // The node may be a pointer, and goes to code of which nothing is known.
    relation is_handed_out(Node);
    // Memory may be accessed through the node.
    relation is_dereferenced(Node);
    // Memory may be written through the node, or a trusted pointer be loaded through it.
    relation is_written_through(Node);
    // The bits of the node may matter, and not only what it points to.
    relation is_observed(Node);
    // The node must keep a protected tag.
    relation is_trusted(Node);

    // USE-1: An access dereferences its address.
    is_dereferenced(node) <--
        for (_, _, it, node) in graph.uses(program),
        if let UseKind::Access(_) = it.kind;

    // USE-2: It may write through it.
    is_written_through(node) <--
        for (_, _, it, node) in graph.uses(program),
        if let UseKind::Access(access) = it.kind,
        if access.effect.writes();

    // USE-3: A scalar pointer that leaves in a call is handed out.
    is_handed_out(node) <--
        leaves(function, id, _),
        if program[*function].uses[id.index()].is_pointer,
        let node = graph.base_of_use(program, *function, *id),
        if graph.is_scalar(node);

    // USE-4: So is one that an unknown instruction gets, or that is a `va_list`.
    is_handed_out(node) <--
        for (_, _, it, node) in graph.uses(program),
        if let UseKind::Escape(Escape::UnknownInstruction | Escape::VaList) = it.kind,
        if graph.is_scalar(node);

    // USE-5: So is one that is returned to outside code.
    is_handed_out(node) <--
        for (function, _, it, node) in graph.uses(program),
        if let UseKind::Returned { .. } = it.kind,
        if it.is_pointer,
        if program.boundary[function].called_from_outside;

    // USE-6: Anything may be done through a pointer that is handed out.
    is_dereferenced(node),
    is_written_through(node) <--
        is_handed_out(node);

    // USE-7: A value is observed when it escapes, or is tested, compared, stored, called or returned to outside code.
    is_observed(node) <--
        for (function, _, it, node) in graph.uses(program),
        if match it.kind {
            UseKind::Escape(_) | UseKind::Observed | UseKind::Compared { .. } => true,
            UseKind::Stored { .. } | UseKind::Callee { .. } => true,
            UseKind::Returned { .. } => program.boundary[function].called_from_outside,
            UseKind::Access(_) | UseKind::Flow { .. } | UseKind::Argument { .. } | UseKind::Carried => false,
        };

    // USE-8: So is one that leaves in a call.
    is_observed(graph.base_of_use(program, *function, *id)) <--
        leaves(function, id, _);

    // USE-9: What is in a cell may be compared or read as data later.
    is_observed(cell) <--
        for (cell, _, _) in &cells.all;

    // USE-10: What flows into a dereferenced pointer is dereferenced.
    is_dereferenced(from) <--
        is_dereferenced(to),
        flows(from, to, _);

    // USE-11: What flows into a pointer that is written through is written through.
    is_written_through(from) <--
        is_written_through(to),
        flows(from, to, _);

    // USE-12: What flows into an observed value is observed.
    is_observed(from) <--
        is_observed(to),
        flows(from, to, _);

    // USE-13: A pointer that may be protected and that is dereferenced must not be masked.
    is_trusted(node) <--
        may_be_protected(node),
        is_dereferenced(node);

    // USE-14: Where a trusted pointer is loaded from matters as much as where one writes.
    is_written_through(address) <--
        is_trusted(loaded),
        loads(address, loaded);
}
