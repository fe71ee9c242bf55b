//! Where values pass to and from code that is not followed. The programs over the whole graph share these rules.

crate::datalog::topic! { outside(program, graph):
    // The function may be given anything, and its result may go anywhere.
    relation has_unknown_callers(FunctionId);
    // The use hands its value to code that is not followed, in this call.
    relation leaves(FunctionId, UseId, CallId);
    // Outside code gets the first node, and may hand it back as the second.
    relation may_return(Node, Node);

    // OUT-1: Outside code may call the function, or some call may not fit it.
    has_unknown_callers(function) <--
        for (function, _) in program.function_ids(),
        if program.boundary[function].called_from_outside || !program.headers[function.index()].is_final;

    // OUT-2: A value leaves for an unknown callee, one that keeps it, assembly, or `...`.
    leaves(function, id, call) <--
        for (function, id, it, _) in graph.uses(program),
        if let UseKind::Escape(escape) = it.kind,
        if let Some(call) = match escape {
            Escape::UnknownCallee(call) | Escape::Kept(call) => Some(call),
            Escape::Assembly(call) | Escape::Variadic(call) => Some(call),
            Escape::Stored | Escape::Arithmetic | Escape::Printed => None,
            Escape::UnknownInstruction | Escape::VaList => None,
        };

    // OUT-3: An argument leaves unless its call is sure to stay in the module.
    leaves(function, id, call) <--
        for (function, id, it, _) in graph.uses(program),
        if let UseKind::Argument { call, .. } = it.kind,
        let site = &program[function].calls[call.index()],
        if match site.target {
            Target::Direct(_) => false,
            Target::Indirect => !program.boundary.stays_inside(site.signature),
            Target::Replaceable(_) | Target::Modelled | Target::Outside => true,
        };

    // OUT-4: Any result of outside code may be any of its arguments.
    may_return(argument, graph.base(*function, result)) <--
        leaves(function, id, call),
        let site = &program[*function].calls[call.index()],
        if !matches!(site.target, Target::Direct(_)),
        let argument = graph.base_of_use(program, *function, *id),
        for &(_, result) in &site.results;
}
