//! How attacker-controlled values spread.

crate::datalog::topic! { taint(program, graph, cells):
    // A value may go from the first node to the second.
    relation flows(Node, Node) = graph.edges.iter().map(|edge| (edge.from, edge.to)).collect();
    // The node is the address of the allocation, as its `alloca` yields it.
    relation address_of(Allocation, Node) = graph.allocas(program).collect();
    // The second node is a carrier that is loaded through the first.
    relation loads_word(Node, Node) = graph.loads(program).filter(|load| !graph.is_scalar(load.1)).collect();
    // The second node is a scalar pointer that is loaded through the first.
    relation loads_pointer(Node, Node) = graph.loads(program).filter(|load| graph.is_scalar(load.1)).collect();
    // The second node is loaded through the first without a tag check.
    relation loads_unchecked(Node, Node) = graph.unchecked_loads(program).collect();
    // The first node is a word that a copy reads through the second.
    relation copied_from(Node, Node) = (cells.copied.iter())
        .map(|&(word, function, id)| (word, graph.base_of_use(program, function, id)))
        .collect();

    // TAINT-1: The address of an untrusted allocation points to untrusted memory.
    points_to_untrusted(address) <--
        is_untrusted(of),
        address_of(of, address);

    // TAINT-2: So does whatever such a pointer flows into.
    points_to_untrusted(to) <--
        points_to_untrusted(from),
        flows(from, to);

    // TAINT-3: A word that is loaded through it may be any number.
    is_tainted(word) <--
        points_to_untrusted(address),
        loads_word(address, word);

    // TAINT-4: So may a word that is copied through it.
    is_tainted(word) <--
        points_to_untrusted(address),
        copied_from(word, address);

    // TAINT-5: A pointer into a library's frame stays one wherever it flows.
    points_to_library_frame(to) <--
        points_to_library_frame(from),
        flows(from, to);

    // TAINT-6: Outside code may hand it back.
    points_to_library_frame(result) <--
        points_to_library_frame(argument),
        may_return(argument, result),
        if graph.is_scalar(*argument),
        if graph.is_scalar(*result);

    // TAINT-7: A pointer in such a frame may be any number, although its slot has the pointer-safe tag.
    is_tainted(pointer) <--
        points_to_library_frame(address),
        loads_pointer(address, pointer);

    // TAINT-8: Taint spreads from carriers and cells, though not into a load of a pointer, which can be masked.
    is_tainted(to) <--
        is_tainted(from),
        flows(from, to),
        if !graph.is_scalar(*from),
        !loads_pointer(_, to);

    // TAINT-9: Without a tag check, the tag of an address says nothing of the slot that a pointer is loaded from.
    is_tainted(loaded) <--
        points_to_untrusted(address),
        loads_unchecked(address, loaded);
}
