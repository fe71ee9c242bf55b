//! What a followed address depends on must be followed too, to learn all that happens to it.

crate::datalog::topic! { holders(world):
    // What happens to the address of the first instance depends on what happens in the second.
    relation depends_on(Instance, Instance);

    // HOLD-1: An address depends on the allocation that holds it.
    depends_on(instance, holder) <--
        stored_in(holder, _, object, _),
        if let Object::Stack(instance) = object;

    // HOLD-2: It depends on one that says where it goes.
    depends_on(instance, holder) <--
        destination_depends_on(instance, holder, _, _);

    // HOLD-3: Such a holder is followed, unless it is already known to be unsafe.
    followed(holder) <--
        followed(instance),
        depends_on(instance, holder),
        if !world.is_known_unsafe(*holder);
}
