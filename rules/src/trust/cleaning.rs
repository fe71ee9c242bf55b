//! What must be clean, so that a pointer can be trusted.

crate::datalog::topic! { cleaning(found, graph, cells, integrity, words):
    // The cell lies in an allocation that is unsafe or pointer-unsafe.
    relation is_untrusted_cell(Node) = integrity.untrusted_cells(cells).map(|cell| (cell,)).collect();
    // The word goes to outside code here, and can be kept free of forged pointers without being sifted there.
    relation goes_out(Node, Site, Port) = words.outgoing.clone();
    // The node must never hold a forged pointer.
    relation must_be_clean(Node);
    // The operand is cleaned here, on its way to the node.
    relation sink(Site, u32, Node);
    // The node is made from a word that may be a foreign pointer or a number, and is tested then.
    relation is_admitted(Node);
    // A trusted load may read the untrusted cell.
    relation is_tag_tested(Node);
    // The word goes to outside code here without being sifted.
    relation is_exempt(Site, Port);
    // A pointer in the allocation decides where a protected address goes.
    relation decides_destination(Allocation);

    // CLEAN-1: A trusted pointer must be clean when it arrives.
    must_be_clean(node) <--
        is_trusted(node),
        arrives(node, _);

    // CLEAN-2: A scalar pointer is cleaned where it is sent.
    sink(site, operand, to) <--
        must_be_clean(to),
        flows(_, to, sent),
        if let Some((site, operand)) = sent;

    // CLEAN-3: A carrier or a cell that holds nothing but pointers passes the demand on.
    must_be_clean(from) <--
        must_be_clean(to),
        flows(from, to, _),
        if !graph.is_scalar(*from),
        if !integrity.is_tainted[*from as usize],
        !is_untrusted_cell(from);

    // CLEAN-4: Where foreign pointers travel among numbers, the numbers are vetted, and the pointers admitted.
    must_be_clean(from),
    is_admitted(to) <--
        must_be_clean(to),
        flows(from, to, _),
        is_foreign(from, _),
        if !graph.is_scalar(*from),
        (is_untrusted_cell(from) | if integrity.is_tainted[*from as usize]),
        may_stay_foreign!(to);

    // CLEAN-5: A tainted word that is never forged passes the demand on, to the words that can be vetted.
    must_be_clean(from) <--
        must_be_clean(to),
        flows(from, to, _),
        if integrity.is_tainted[*to as usize],
        if !graph.is_scalar(*to) && !words.forged.contains(to),
        if !graph.is_scalar(*from) && !words.forged.contains(from),
        !is_untrusted_cell(from);

    // CLEAN-6: Where a clean value is loaded from matters as much as where one writes.
    is_written_through(address) <--
        must_be_clean(word),
        loads(address, word);

    // CLEAN-7: A trusted load tells untrusted cells from the others by their tag, unless it admits what they hold.
    is_tag_tested(cell) <--
        must_be_clean(to),
        flows(cell, to, _),
        is_untrusted_cell(cell),
        !is_foreign(cell, _);

    // CLEAN-8: A word that may lead to a frame of outside code keeps its tag when it goes back there.
    is_exempt(site, port),
    must_be_clean(word),
    is_handed_out(word),
    is_observed(word) <--
        goes_out(word, site, port),
        is_foreign(word, _);

    // CLEAN-9: The proof of a protected allocation may rely on the pointers in another.
    decides_destination(holder) <--
        for (of, findings) in found,
        if !integrity.is_unsafe.contains(of),
        for holder in findings.destination_holders();

    // CLEAN-10: Those must be what the program stored, even the ones that are only compared.
    must_be_clean(cell),
    is_dereferenced(cell) <--
        for (cell, of, _) in &cells.typed,
        decides_destination(of);
}
