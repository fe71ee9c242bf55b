//! Pointers are stored in the stack, and loaded again.

crate::datalog::topic! { memory(world, word, start):
    // The store's value may point at these offsets into the object.
    lattice stored_value(At, UseId, Object, Growing);
    // The store puts a pointer into the first object at these offsets of the second.
    relation stores(At, UseId, Object, Growing, Object, Growing);
    // These slots of the instance may hold a pointer into the object.
    lattice stored_in(Instance, Range, Object, Growing);
    // The same, where the instance is followed.
    lattice holds(Instance, Range, Object, Growing);
    // A pointer in the second instance decides where the use sends the address of the first.
    relation destination_depends_on(Instance, Instance, At, UseId);
    // The base is loaded from these slots of the instance.
    relation loads(At, BaseId, Instance, Range);
    // Some load reads these slots of the instance.
    relation is_loaded(Instance, Range);
    // Such a load may yield a pointer into the object.
    lattice yields(Instance, Range, Object, Growing);
    // Every pointer that the object may hold must be known.
    relation demands_contents(Object);
    // The use is the value, or the source, of a store or a copy into the object.
    relation filled_by(Object, At, UseId);

    // Any word of the object may hold a pointer to `content`, besides the pointers that are followed into it.
    macro may_also_hold($object: expr, $content: ident) {
        let $content = match *$object {
            Object::Stack(holder) | Object::NullIfPointerSafe(holder) if !world.is_distrusted(holder) => {
                Object::NullIfPointerSafe(holder)
            }
            // Reading it faults.
            Object::Null => Object::Null,
            Object::Stack(_) | Object::NullIfPointerSafe(_) => Object::Elsewhere,
            Object::Symbol(_) | Object::Elsewhere => Object::Elsewhere,
        }
    }

    // MEM-1: A store's value points where its use does.
    stored_value(at, store, object, within) <--
        touches(at, id, object, from),
        if let UseKind::Stored { at: store, searched, .. } = world.kind(*at, *id),
        let within = merges::after_search(world, *object, from, searched);

    // MEM-2: A store puts its value wherever its address points.
    stores(at, id, object, *within, target, *slots) <--
        stored_value(at, id, object, within),
        touches(at, id, target, slots),
        if world.spend();

    // MEM-3: What is stored in the stack stays there.
    stored_in(holder, signed(slots), object, *within) <--
        stores(_, _, object, within, target, slots),
        if let Object::Stack(holder) = target;

    // MEM-4: It is passed on only from a holder that is followed.
    holds(holder, slots, object, *within) <--
        followed(holder),
        stored_in(holder, slots, object, within);

    // MEM-5: An address that is stored through a pointer from a holder goes where that holder says.
    destination_depends_on(instance, holder, at, id) <--
        stores(at, id, object, _, target, _),
        if let Object::Stack(instance) = object,
        if let Object::NullIfPointerSafe(holder) = target;

    // MEM-6: A load reads the slots that its address points at.
    loads(at, into, holder, signed(slots)) <--
        touches(at, id, object, slots),
        if let Object::Stack(holder) = object,
        if let Some(into) = world.loaded_base(*at, *id);

    // MEM-7: Loads of the same slots share their work.
    is_loaded(holder, slots) <--
        loads(_, _, holder, slots);

    // MEM-8: Slots yield every pointer that overlaps them.
    yields(holder, loaded, object, *within) <--
        is_loaded(holder, loaded),
        holds(holder, slots, object, within),
        if loaded.overlaps(word, *slots, word);

    // MEM-9: A loaded base points to what its slots yield.
    points(at, into, object, *within) <--
        loads(at, into, holder, slots),
        yields(holder, slots, object, within),
        if world.spend();

    // MEM-10: A demanded load also yields the entries of a constant table, or whatever else can be there.
    points(at, into, loaded, start) <--
        demands_use(at, id),
        touches(at, id, object, slots),
        if let Some(into) = world.loaded_base(*at, *id),
        may_also_hold!(object, content),
        for loaded in world.table_entries(*object, slots).unwrap_or_else(|| vec![content]);

    // MEM-11: A demanded load or copy depends on the contents of what it reads.
    demands_contents(object) <--
        demands_use(at, id),
        touches(at, id, object, _),
        if let Some(effect) = world.effect(*at, *id),
        if match effect {
            Effect::LoadPointer { .. } | Effect::CopyFrom { .. } => true,
            Effect::Read | Effect::Scan | Effect::Update => false,
            Effect::Write | Effect::Zero | Effect::StorePointer { .. } | Effect::CopyTo { .. } => false,
        };

    // MEM-12: A store or a copy fills what it writes to.
    filled_by(object, at, source) <--
        touches(at, id, object, _),
        if let Some(effect) = world.effect(*at, *id),
        if let Some(source) = effect.source();

    // MEM-13: The contents of an allocation depend on everything that fills it.
    demands_use(at, source) <--
        demands_contents(object),
        filled_by(object, at, source),
        if let Object::Stack(_) = object;
}
