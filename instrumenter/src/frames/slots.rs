//! Moves allocations into shared `alloca`s: the tagged ones into the frame, and untagged ones in with each other.

use super::Locals;
use super::tagger::Tagger;
use crate::ir::{Function, Record, Value};
use colorstack_format::layout::{Frame, SAFE_TAG};
use colorstack_format::{Allocation, Class};
use rustc_hash::FxHashMap;

/// All slots and guards get their tags before the function does anything, and keep them until it exits. So no order of
/// uses matters, whether by the function, a thread, a signal handler or the code after a jump.
pub fn tag<'a>(tagger: &Tagger<'a>, function: Function<'a>, locals: &Locals<'a>, layout: &Frame, exits: &[Value<'a>]) {
    let (module, builder) = (tagger.module, &tagger.builder);
    let frame = new_alloca(tagger, function, layout.size, layout.align);
    let mut bases = FxHashMap::default();
    let mut base = |tag| *bases.entry(tag).or_insert_with(|| tagger.with_tag(frame, tag));
    let tagged = || layout.pieces.iter().filter(|piece| piece.tag != SAFE_TAG);
    tagged().for_each(|piece| tagger.tag(base(piece.tag), piece.offset, piece.size));

    let (mut records, mut moved) = (Vec::new(), Vec::new());
    for piece in &layout.pieces {
        for &index in piece.members() {
            let (alloca, allocation) = (locals.allocas[index], &locals.allocations[index]);
            let offset = piece.offset_of(allocation);
            let address = builder.offset(base(piece.tag), module.i64(offset as i64));
            address.set_record("colorstack.slot", vec![Record::Number(module.int_type(32).int(records.len() as i64))]);
            alloca.replace_uses_if(address, |_| true);
            records.push(record(tagger, allocation, offset, piece.tag));
            moved.push((alloca, offset));
        }
    }
    frame.set_record("colorstack.frame", records);
    for &exit in exits {
        builder.before(exit);
        tagged().for_each(|piece| tagger.tag(frame, piece.offset, piece.size));
    }
    moved.into_iter().for_each(|(alloca, offset)| retire(tagger, alloca, frame, offset));
}

/// The first of `group` is its largest.
pub fn share<'a>(tagger: &Tagger<'a>, function: Function<'a>, locals: &Locals<'a>, group: &[usize]) {
    let align = group.iter().map(|&index| locals.allocas[index].alignment()).max().unwrap_or(1);
    let shared = new_alloca(tagger, function, locals.allocations[group[0]].size.unwrap_or(0), align.into());
    shared.set_record("colorstack.safe", Vec::new());
    for &index in group {
        locals.allocas[index].replace_uses_if(shared, |_| true);
        retire(tagger, locals.allocas[index], shared, 0);
    }
}

/// Leaves the builder after it, at the start of the function.
fn new_alloca<'a>(tagger: &Tagger<'a>, function: Function<'a>, size: u64, align: u64) -> Value<'a> {
    let (module, builder) = (tagger.module, tagger.builder.before(function.entry().first_insertion_point()));
    builder.alloca(module.int_type(8).array(size), module.int_type(32).int(1), align.min(1 << 31) as u32)
}

/// Only debug info still names the `alloca`. A debugger ignores tags, so it gets the untagged address in its new home.
fn retire<'a>(tagger: &Tagger<'a>, alloca: Value<'a>, home: Value<'a>, offset: u64) {
    let place = tagger.builder.before(alloca).offset_within(home, tagger.module.i64(offset as i64));
    if alloca.has_metadata("DIAssignID") {
        // An empty write takes over as what puts the variable in memory.
        let write = tagger.zero(place, 0);
        alloca.remove_metadata("colorstack.safe");
        alloca.copy_metadata_to(write);
    }
    alloca.replace_uses_with(place);
    alloca.erase();
}

fn record<'a>(tagger: &Tagger<'a>, allocation: &Allocation, offset: u64, tag: u8) -> Record<'a> {
    let module = tagger.module;
    let class = match allocation.class {
        Class::Safe => "safe",
        Class::Guarded => "guarded",
        Class::Unsafe => "unsafe",
    };
    let numbers = [offset, allocation.size.unwrap_or(0), allocation.placement.guard_bytes];
    let numbers =
        numbers.map(|number| module.i64(number as i64)).into_iter().chain([module.int_type(32).int(tag.into())]);
    Record::List([Record::Text(class)].into_iter().chain(numbers.map(Record::Number)).collect())
}
