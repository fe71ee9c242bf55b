//! An allocation's proof is only as good as those of the holders that it relies on.

crate::datalog::topic! { holders(world):
    // The first instance is stored in the second, and both lie in the root's frame.
    relation shares_frame(Instance, Instance);
    // The first instance stays live while the scope of the second ends and starts again.
    relation outlasts(Instance, Instance);
    // Nothing is known of what happens inside the instance.
    relation is_unproven(Instance);

    // RELY-1: Only a holder in the same frame can outlast an address that it holds.
    shares_frame(instance, holder) <--
        relies(instance, holder, Reliance::Storage, _, _),
        if instance.of_root(),
        if holder.of_root();

    // RELY-2: It does when the allocation's scope starts again within its own.
    outlasts(holder, instance) <--
        shares_frame(instance, holder),
        if world.function(At::ROOT).restarts_within(instance.allocation.slot, holder.allocation.slot);

    // RELY-3: The holder then keeps the address from one turn of the scope to the next.
    fault(instance, Fault::OutlivesScope, at, id) <--
        relies(instance, holder, Reliance::Storage, at, id),
        outlasts(holder, instance);

    // RELY-4: A holder that is known to be unsafe has not been followed.
    is_unproven(holder) <--
        relies(_, holder, _, _, _),
        if world.is_known_unsafe(*holder);

    // RELY-5: A holder with a fault is unproven, unless a deeper round may mend that.
    is_unproven(holder) <--
        fault(holder, fault, _, _),
        if *fault != Fault::TooDeep || world.setting.is_last_round();

    // RELY-6: To rely on an unproven holder is a fault.
    fault(instance, Fault::ReliesOn { holder: holder.allocation, steered }, at, id) <--
        relies(instance, holder, reliance, at, id),
        is_unproven(holder),
        let steered = *reliance == Reliance::Destination;

    // RELY-7: A holder that needs a deeper round takes the address along.
    fault(instance, Fault::TooDeep, at, id) <--
        relies(instance, holder, _, at, id),
        fault(holder, Fault::TooDeep, _, _),
        if !world.setting.is_last_round();
}
