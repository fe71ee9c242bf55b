//! Where attacker-controlled values come from.

crate::datalog::topic! { sources(program, graph, cells):
    // The base is made by code that is not followed, or in a way that is not understood.
    relation is_unknown(Node);
    // The node may point to something other than a pointer-safe allocation.
    relation points_to_untrusted(Node);
    // The node may point into a frame of the C library or of a signal, whose words the adversary may have chosen.
    relation points_to_library_frame(Node);
    // The node is a carrier or a cell that may hold any number, or a pointer that is made from one.
    relation is_tainted(Node);

    // SOURCE-1: Unknown callers may pass anything.
    is_unknown(graph.base(*function, parameter)) <--
        has_unknown_callers(function),
        for (parameter, base) in program[*function].base_ids(),
        if let Origin::Parameter(_) = base.origin;

    // SOURCE-2: A call that may leave the module may return anything. So may one whose words are sifted on the way.
    is_unknown(graph.base(function, result)) <--
        for (function, it) in program.function_ids(),
        for call in &it.calls,
        let returns_words = call.results.iter().any(|&(_, result)| it.bases[result.index()].is_carrier),
        if match call.target {
            Target::Direct(callee) => program.boundary[callee].called_from_outside && returns_words,
            Target::Replaceable(_) | Target::Indirect | Target::Modelled | Target::Outside => true,
        },
        for &(_, result) in &call.results;

    // SOURCE-3: A value of unknown origin may be anything.
    is_unknown(node) <--
        for (_, base, node) in graph.bases(program),
        if base.origin == Origin::Unknown;

    // SOURCE-4: Such a value may point anywhere.
    points_to_untrusted(node) <--
        is_unknown(node);

    // SOURCE-5: If it is a carrier, it may be any number.
    is_tainted(node) <--
        is_unknown(node),
        if !graph.is_scalar(*node);

    // SOURCE-6: Globals, loaded values and cast integers may point anywhere. So may null, after an offset.
    points_to_untrusted(node) <--
        for (_, base, node) in graph.bases(program),
        if match base.origin {
            Origin::Null | Origin::Global | Origin::Symbol(_) => true,
            Origin::Loaded { .. } | Origin::Unpacked { .. } => true,
            // The rules above cover these.
            Origin::Parameter(_) | Origin::Result { .. } | Origin::Unknown => false,
            // These point to their own allocation, or to what flows in.
            Origin::Slot(_) | Origin::Merge | Origin::Packed { .. } => false,
        };

    // SOURCE-7: The kernel and the C library pass pointers into their own frames.
    points_to_library_frame(node) <--
        for (function, it) in program.function_ids(),
        if program.boundary[function].foreign == ForeignPointers::Direct,
        for &(_, parameter) in &it.parameters,
        let node = graph.base(function, parameter),
        if graph.is_scalar(node);

    // SOURCE-8: A cell that may be clobbered may hold any number.
    is_tainted(cell) <--
        for (cell, _) in &cells.clobbered;
}
