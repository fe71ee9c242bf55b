//! Which allocations are unsafe or pointer-unsafe.

crate::datalog::topic! { allocations(found, graph, cells):
    // The cell is loaded or stored as a pointer, and lies in the allocation.
    relation holds_pointer(Node, Allocation) = cells.typed.iter().map(|&(cell, of, _)| (cell, of)).collect();
    // The address of the allocation may reach the node.
    relation reaches(Allocation, Node) = graph.reached(found).collect();
    // The address of the first allocation is stored in the second, or goes where a pointer in that one says.
    relation relies(Allocation, Allocation) = (found.iter())
        .flat_map(|(&of, findings)| findings.relies.iter().map(move |holder| (of, holder.finding.0)))
        .collect();
    // The allocation is not protected.
    relation is_unsafe(Allocation);
    // The allocation is unsafe or pointer-unsafe.
    relation is_untrusted(Allocation);

    // CLASS-1: An allocation with a fault is unsafe.
    is_unsafe(of) <--
        for (of, findings) in found,
        if !findings.faults.is_empty();

    // CLASS-2: Code that a hint vouches for may write anything anywhere inside.
    is_untrusted(of) <--
        for (of, findings) in found,
        if findings.waived.is_some();

    // CLASS-3: An allocation is pointer-unsafe when one of its pointers may be overwritten by a number.
    is_untrusted(of) <--
        is_tainted(cell),
        holds_pointer(cell, of);

    // CLASS-4: No pointer in an unsafe allocation is trusted.
    is_untrusted(of) <--
        is_unsafe(of);

    // CLASS-5: An address is lost once it relies on untrusted memory.
    is_unsafe(of) <--
        is_untrusted(holder),
        relies(of, holder);

    // CLASS-6: A pointer that is made from numbers must be masked, so no protected address may come that way.
    is_unsafe(of) <--
        is_tainted(pointer),
        reaches(of, pointer),
        if graph.is_scalar(*pointer);

    // CLASS-7: Nor may a protected address be sifted.
    is_unsafe(of) <--
        is_sifted(word),
        reaches(of, word);
}
