//! Every use of a followed address has obligations, and one that is not discharged is a fault.

crate::datalog::topic! { faults(world, flow):
    // The address of the instance has been followed.
    relation followed(Instance) = flow.followed.clone();
    // The use may point at these offsets into the followed instance.
    relation uses(Instance, At, UseId, Growing);
    // The instance is protected only if this is shown of the use.
    relation requires(Instance, At, UseId, Obligation);
    // It has been shown.
    relation discharged(Instance, At, UseId, Obligation);
    // The use stands in the way of the instance's proof.
    relation fault(Instance, Fault, At, UseId);

    // FAULT-1: Every use that a followed address reaches is examined.
    uses(instance, at, id, within) <--
        for (at, id, object, within) in &flow.touches,
        if let Object::Stack(instance) = object,
        followed(instance);

    // FAULT-2: Each kind of use has its obligations.
    requires(instance, at, id, obligation) <--
        uses(instance, at, id, _),
        for obligation in Obligation::of_use(world, *at, *id);

    // FAULT-3: An obligation that no rule discharges is a fault, unless the budget is to blame and the trace is void.
    fault(instance, obligation.fault(world, *at, *id), at, id) <--
        requires(instance, at, id, obligation),
        !discharged(instance, at, id, obligation),
        if !(world.is_exhausted() && obligation.needs_whole_trace());
}
