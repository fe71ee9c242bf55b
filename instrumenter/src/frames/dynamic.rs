//! Allocations that are made at run time, and the code that releases them.

use super::tagger::{Tagger, WITHOUT_TAG};
use crate::ir::{Function, Module, Opcode, Type, Value};
use colorstack_format::layout::{GRANULE, UNSAFE_TAG};

/// More than any stack, so that the probes fault, and too little to wrap the stack pointer or reach its tag.
const LARGEST_SIZE: i64 = 1 << 46;

/// `stack_restores` are the function's calls of `llvm.stackrestore`.
pub fn tag<'a>(
    tagger: &Tagger<'a>,
    function: Function<'a>,
    allocas: &[Value<'a>],
    stack_restores: &[Value<'a>],
    exits: &[Value<'a>],
) {
    let builder = tagger.builder.before(function.entry().first_insertion_point());
    let top = builder.to_integer(stack_pointer(tagger));
    let used = |sp| builder.binary(Opcode::LLVMSub, top, builder.to_integer(sp));
    for &exit in exits {
        builder.before(exit);
        let sp = stack_pointer(tagger);
        tagger.tag_any(sp, used(sp));
    }
    for &restore in stack_restores {
        // The saved pointer may have been in unprotected memory. At worst it releases the function's other arrays.
        builder.before(restore);
        let sp = stack_pointer(tagger);
        let distance = builder.binary(Opcode::LLVMSub, builder.to_integer(restore.operand(0)), builder.to_integer(sp));
        let granules = builder.binary(Opcode::LLVMAnd, distance, tagger.module.i64(WITHOUT_TAG & -(GRANULE as i64)));
        let bytes = smaller(tagger, granules, used(sp));
        tagger.tag_any(sp, bytes);
        restore.set_operand(0, builder.offset(sp, bytes));
    }
    allocas.iter().for_each(|&alloca| pad_and_tag(tagger, alloca));
}

fn pad_and_tag<'a>(tagger: &Tagger<'a>, alloca: Value<'a>) {
    let (module, builder, granule) = (tagger.module, tagger.builder.before(alloca), GRANULE as i64);
    let (wide, ty, count) = (module.int_type(64), alloca.allocated_type(), alloca.operand(0));
    let count = match count.ty().int_width() {
        Some(64) => count,
        Some(..64) => builder.cast(Opcode::LLVMZExt, count, wide),
        _ => builder.cast(Opcode::LLVMTrunc, count, wide),
    };
    let element = match module.size_of(ty) {
        Some(size) => module.i64(size.min(LARGEST_SIZE as u64) as i64),
        None => builder.binary(
            Opcode::LLVMMul,
            builder.intrinsic("llvm.vscale", &[wide], &[]),
            module.i64(least_size(module, ty)),
        ),
    };
    let most =
        if element.is_zero() { element } else { builder.binary(Opcode::LLVMUDiv, module.i64(LARGEST_SIZE), element) };
    let exact = builder.binary(Opcode::LLVMMul, smaller(tagger, count, most), element);
    let rounded_up = builder.binary(Opcode::LLVMAdd, exact, module.i64(granule - 1));
    let bytes = builder.binary(Opcode::LLVMAnd, rounded_up, module.i64(-granule));

    // If `llc` found the size constant it might move the allocation into the fixed frame, above what is restored.
    let identity = wide.function(&[wide]);
    let padded = builder.binary(Opcode::LLVMAdd, bytes, module.i64(granule));
    let total = builder.call_value(identity, module.inline_asm(identity, "", "=r,0", false), &[padded]);
    let raw = builder.alloca(module.int_type(8), total, alloca.alignment().max(GRANULE as u32));
    raw.set_record("colorstack.dynamic", Vec::new());
    let tagged = tagger.with_tag(raw, UNSAFE_TAG);
    tagger.tag_any(tagged, bytes);

    alloca.replace_uses_with(tagged);
    alloca.erase();
}

/// The size of a scalable type when `vscale` is 1, or a little more.
fn least_size<'a>(module: Module<'a>, ty: Type<'a>) -> i64 {
    const PREDICATE_BYTES: i64 = 2;
    let size = if ty.is_array() {
        least_size(module, ty.element()).saturating_mul(ty.length().min(LARGEST_SIZE as u64) as i64)
    } else if ty.is_struct() {
        ty.fields().into_iter().map(|field| least_size(module, field)).fold(0, i64::saturating_add)
    } else if !ty.is_vector() {
        PREDICATE_BYTES
    } else if ty.element().int_width() == Some(1) {
        ty.length().div_ceil(8).next_power_of_two() as i64
    } else {
        (module.size_of(ty.element()).unwrap_or(GRANULE) * ty.length()).next_power_of_two() as i64
    };
    size.clamp(PREDICATE_BYTES, LARGEST_SIZE)
}

fn stack_pointer<'a>(tagger: &Tagger<'a>) -> Value<'a> {
    tagger.builder.intrinsic("llvm.stacksave", &[tagger.module.pointer_type()], &[])
}

fn smaller<'a>(tagger: &Tagger<'a>, a: Value<'a>, b: Value<'a>) -> Value<'a> {
    tagger.builder.intrinsic("llvm.umin", &[a.ty()], &[a, b])
}
