//! Which words may hold a forged pointer in spite of vetting, and which can go to outside code without being sifted.

crate::datalog::topic! { forgery(program, found, graph, cells, integrity):
    // A value may go from the first node to the second.
    relation flows(Node, Node) = graph.edges.iter().map(|edge| (edge.from, edge.to)).collect();
    // The node is a carrier or a cell that may hold a number which nothing can vet, or a pointer that is made from one.
    relation is_forged(Node);
    // Whatever comes out of the node is vetted or sifted.
    relation stops_forgery(Node);
    // The node may hold a word that is vetted where it is read.
    relation may_be_vetted(Node);
    // The word goes to outside code here, and can be kept free of forged pointers without being sifted there.
    relation goes_out(Node, Site, Port);

    // FORGE-1: Unknown callers may pass any number, except in the words that they give.
    is_forged(node) <--
        has_unknown_callers(function),
        for (parameter, base) in program[*function].base_ids(),
        if let Origin::Parameter(_) = base.origin,
        if base.is_carrier,
        let node = graph.base(*function, parameter),
        !is_given(node);

    // FORGE-2: A computed number may be forged, and so may a result of outside code that cannot be vetted.
    is_forged(node) <--
        for (function, it) in program.function_ids(),
        for (id, base) in it.base_ids(),
        if base.is_carrier,
        if match base.origin {
            Origin::Unknown => true,
            Origin::Result { .. } => {
                vetting::call_yielding(program, function, id).is_none_or(|it| !matches!(it.target, Target::Direct(_)))
            }
            // The rules beside this one cover these.
            Origin::Parameter(_) | Origin::Loaded { .. } => false,
            // These hold what flows in, or are no numbers.
            Origin::Merge | Origin::Packed { .. } => false,
            Origin::Null | Origin::Global | Origin::Symbol(_) | Origin::Slot(_) | Origin::Unpacked { .. } => false,
        },
        let node = graph.base(function, id),
        !vettable_result(node, _);

    // FORGE-3: So may a word from untrusted memory that cannot be vetted.
    is_forged(word) <--
        reads_untrusted(word, function, id),
        !is_vettable_read(function, id);

    // FORGE-4: So may any cell of an allocation that is unsafe, or that only a hint vouches for.
    is_forged(cell) <--
        for (cell, of, _) in &cells.all,
        if integrity.is_unsafe.contains(of) || found[of].waived.is_some();

    // FORGE-5: So may a cell that is clobbered.
    is_forged(cell) <--
        for (cell, _) in &cells.clobbered;

    // FORGE-6: What is read from an untrusted cell is vetted by its tag.
    stops_forgery(cell) <--
        for cell in integrity.untrusted_cells(cells);

    // FORGE-7: The integers of an indirect call are sifted.
    stops_forgery(parameter) <--
        for parameter in graph.indirect_parameters();

    // FORGE-8: Otherwise a forged number spreads, except into a result that is vetted wherever it comes from.
    is_forged(to) <--
        is_forged(from),
        flows(from, to),
        if !graph.is_scalar(*from),
        !stops_forgery(from),
        !vettable_result(to, _);

    // FORGE-9: A word that can be vetted where it is read may be changed there.
    may_be_vetted(word) <--
        vettable_read(word, _, _);

    // FORGE-10: The change shows in whatever the word flows into.
    may_be_vetted(to) <--
        may_be_vetted(from),
        flows(from, to),
        if !graph.is_scalar(*from);

    // FORGE-11: An argument that is never forged can go out as it is.
    goes_out(word, Site { function, instruction: sent.instruction }, Port { index, lane: sent.lane }) <--
        for (function, it) in program.function_ids(),
        for sent in &it.sent_words,
        if let Some(index) = sent.argument,
        let word = graph.base(function, sent.base),
        !is_forged(word);

    // FORGE-12: So can a result, unless it is vetted on the way: direct callers must get the exact value.
    goes_out(word, Site { function, instruction: sent.instruction }, Port { index: 0, lane: sent.lane }) <--
        for (function, it) in program.function_ids(),
        for sent in &it.sent_words,
        if sent.argument.is_none(),
        let word = graph.base(function, sent.base),
        if integrity.is_sifted[word as usize],
        !may_be_vetted(word),
        !is_forged(word);
}
