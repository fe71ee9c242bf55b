//! Words that may point into a frame of outside code, and that the program will use as pointers.
//!
//! Such a pointer is admitted where it is made, whatever stack it leads to. So the same instruction must not be able to
//! deliver a word that the adversary chose: those are sifted here.

use super::forms::{Forms, Thunk};
use super::outgoing::{self, Sifter};
use crate::ir::Opcode::*;
use crate::ir::Value;
use crate::masks::survey::offsets::Offset;
use crate::program::Body;
use colorstack_format::SourceCondition;

const WORD: i64 = 8;
/// The analyzer vouches for no longer copy, and for none whose length is not a constant.
const LONGEST_COPY: i64 = 512;

pub fn sift<'a>(forms: &Forms<'a>, body: &Body<'a>) {
    for source in &body.classified.trust.sources {
        let instruction = body.instruction(source.instruction);
        match source.when {
            SourceCondition::SlotTag if instruction.is_call() => sift_copy(forms, body, instruction),
            _ if instruction.ty().is_pointer() => {}
            SourceCondition::SlotTag => sift_load(forms, instruction),
            SourceCondition::Arguments => sift_result(forms, instruction),
            SourceCondition::Always => {}
        }
    }
}

fn sift_load<'a>(forms: &Forms<'a>, load: Value<'a>) {
    let (users, builder) = (load.users(), &forms.after(load).builder);
    let sifted = sifted(forms, load, &[]);
    let chosen = builder.select(forms.has_slot_tag(load.operand(0)), load, sifted);
    load.replace_uses_if(chosen, |user| users.contains(&user));
}

/// Outside code may hand back a word that it has just been given, which has been sifted.
fn sift_result<'a>(forms: &Forms<'a>, call: Value<'a>) {
    let users = call.users();
    let given = outgoing::words(forms.after(call), call.operands().take(call.argument_count() as usize));
    let sifted = sifted(forms, call, &given);
    call.replace_uses_if(sifted, |user| users.contains(&user));
}

fn sifted<'a>(forms: &Forms<'a>, value: Value<'a>, given: &[Value<'a>]) -> Value<'a> {
    let (sifter, builder, ty) = (Sifter { with_integers: true, given }, &forms.builder, value.ty());
    if ty.is_vector() && ty.element().int_width() == Some(64) {
        builder.to_integer(
            sifter.sifted(forms, builder.cast(LLVMIntToPtr, value, ty.with_scalar(forms.module.pointer_type()))),
        )
    } else {
        sifter.sifted(forms, value)
    }
}

/// The target is a protected allocation of this frame, so nothing changes the words between the copy and the test.
fn sift_copy<'a>(forms: &Forms<'a>, body: &Body<'a>, copy: Value<'a>) {
    let (module, builder) = (forms.module, &forms.after(copy).builder);
    let is_vouched_for = forms.has_slot_tag(copy.operand(1));
    for offset in pointer_offsets(forms, body, copy) {
        let place = builder.offset(copy.operand(0), module.i64(offset));
        let word = builder.load(module.int_type(64), place);
        builder.store(builder.select(is_vouched_for, word, forms.thunk(Thunk::Sift, word, None)), place);
    }
}

/// Counted from the start of the copy. Where the target is not evident, every word is taken for a pointer.
fn pointer_offsets<'a>(forms: &Forms<'a>, body: &Body<'a>, copy: Value<'a>) -> Vec<i64> {
    let (mut base, mut start) = (copy.operand(0), 0);
    while let Some(bytes) = base.is(LLVMGetElementPtr).then(|| Offset::of(forms.module, base).as_constant()).flatten() {
        (base, start) = (base.operand(0), bytes.wrapping_add(start));
    }
    let slots = body.allocations().find(|&(alloca, _)| alloca == base).map(|(_, it)| &it.placement.zeroed);
    let is_pointer = |offset: &i64| {
        slots.is_none_or(|slots| slots.iter().any(|it| (it.start..it.end).contains(&offset.wrapping_add(start))))
    };
    let length = copy.operand(2).as_int().unwrap_or(0).min(LONGEST_COPY);
    (0..length / WORD).map(|word| word * WORD).filter(is_pointer).collect()
}
