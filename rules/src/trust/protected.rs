//! Which pointers may carry a protected tag.

crate::datalog::topic! { protected(program, found, graph, integrity, words):
    // A value may go from the first node to the second, sent by this operand if it is a scalar pointer.
    relation flows(Node, Node, Option<(Site, u32)>) =
        graph.edges.iter().map(|edge| (edge.from, edge.to, edge.operand)).collect();
    // The second node is a scalar pointer, or a word that can be vetted, and is read through the first.
    relation loads(Node, Node) = (graph.loads(program).filter(|load| graph.is_scalar(load.1)))
        .chain(words.vettable.iter().filter_map(|(&word, vetting)| Some((vetting.address?, word))))
        .collect();
    // The node may point into a protected allocation, or into a frame of uninstrumented code.
    relation may_be_protected(Node);
    // The node may point into a frame of uninstrumented code; `true` if that may hold more such pointers.
    relation is_foreign(Node, bool);
    // The node is a pointer that is masked whatever it holds, since it may be made from any number.
    relation is_always_masked(Node);

    // The node can keep the tag of a foreign pointer.
    macro may_stay_foreign($node: expr) {
        if !words.forged.contains($node),
        !is_always_masked($node)
    }

    // PROT-1: Whatever the address of a protected allocation reaches may be protected.
    may_be_protected(node) <--
        for (of, node) in graph.reached(found),
        if !integrity.is_unsafe.contains(&of);

    // PROT-2: So may a foreign pointer, since uninstrumented frames have the safe tag.
    may_be_protected(node) <--
        is_foreign(node, _);

    // PROT-3: Outside code passes foreign pointers to the functions that it calls.
    is_foreign(node, foreign == ForeignPointers::Nested) <--
        for (function, base, node) in graph.bases(program),
        if let Origin::Parameter(_) = base.origin,
        if !base.is_carrier,
        let foreign = program.boundary[function].foreign,
        if foreign != ForeignPointers::None;

    // PROT-4: It also passes them as the words of a struct.
    is_foreign(word, true) <--
        for word in &words.given,
        if !words.forged.contains(word);

    // PROT-5: Where a hint has let an address go unfollowed, it is like one that came from outside.
    is_foreign(graph.base(of.function, base), false) <--
        for (of, findings) in found,
        if findings.waived.is_some(),
        if !integrity.is_unsafe.contains(of),
        if let Some(base) = program[of.function].slots[of.slot.index()].base;

    // PROT-6: A tainted pointer has a place where it can be admitted only if it is made straight from a word.
    is_always_masked(node) <--
        for (_, base, node) in graph.bases(program),
        if !base.is_carrier,
        if integrity.is_tainted[node as usize],
        if !matches!(base.origin, Origin::Unpacked { .. });

    // PROT-7: A foreign pointer stays one wherever it flows.
    is_foreign(to, nested) <--
        is_foreign(from, nested),
        flows(from, to, _),
        may_stay_foreign!(to);

    // PROT-8: A frame of unknown code may hold pointers into others.
    is_foreign(loaded, true) <--
        is_foreign(address, nested),
        loads(address, loaded),
        if *nested,
        may_stay_foreign!(loaded);

    // PROT-9: Outside code may hand a foreign pointer back as a pointer.
    is_foreign(result, nested) <--
        is_foreign(argument, nested),
        may_return(argument, result),
        if graph.is_scalar(*result);

    // PROT-10: One that it gets as a word, it may hand back as a word, which must then be vetted.
    is_foreign(result, nested) <--
        is_foreign(argument, nested),
        may_return(argument, result),
        if !graph.is_scalar(*argument),
        if words.vettable.contains_key(result),
        if !words.forged.contains(result);
}
