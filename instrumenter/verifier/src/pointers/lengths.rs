//! Library functions and intrinsics that may start on a block at its far end.

use super::LONGEST_BLOCK;
use crate::bounds::Bounds;
use crate::records::is_runtime;
use colorstack_llvm::ir::Opcode::*;
use colorstack_llvm::ir::{Function, Value};

/// The positions of a call's arguments that describe a block.
pub struct Block {
    pub pointers: Vec<u32>,
    pub length: u32,
    element: Element,
}

#[derive(Clone, Copy)]
enum Element {
    Bytes(i128),
    Argument(u32),
}

pub fn is_known(name: &str) -> bool {
    by_name(name).is_some()
}

pub fn block(call: Value) -> Option<Block> {
    by_name(&call.called_name()?).filter(|block| block.fits(call, call.argument_count()))
}

/// Whether `value` has been capped so far down that it is no address.
pub fn is_bounded<'a>(bounds: &Bounds<'a, '_>, value: Value<'a>) -> bool {
    value.ty().int_width() == Some(64) && largest(bounds, value) <= LONGEST_BLOCK.into()
}

/// Whether an indirect call may give `target` a length, and is not diverted to the runtime when it finds it.
pub fn reaches_unbounded<'a>(call: Value<'a>, target: Function<'a>) -> bool {
    let fits = by_name(&target.name()).is_some_and(|it| it.fits(call, call.called_type().parameter_count()));
    let is_choice = |it: &Value| it.is(LLVMSelect) && it.operand(1).as_function().is_some_and(is_runtime);
    let mut choices = std::iter::successors(Some(call.callee()), |it| is_choice(it).then(|| it.operand(2)));
    let is_for_target = |test: Value<'a>| test.is(LLVMICmp) && test.operand(1) == target.as_value();
    fits && !choices.any(|it| is_choice(&it) && is_for_target(it.operand(0)))
}

impl Block {
    pub fn is_short<'a>(&self, bounds: &Bounds<'a, '_>, call: Value<'a>) -> bool {
        let length = call.operand(self.length);
        let element = match self.element {
            Element::Bytes(bytes) => bytes,
            Element::Argument(size) if is_share(length, call.operand(size)) => 1,
            Element::Argument(size) => largest(bounds, call.operand(size)),
        };
        largest(bounds, length).saturating_mul(element) <= LONGEST_BLOCK.into()
    }

    fn fits(&self, call: Value, count: u32) -> bool {
        let is_word = |index: u32| index < count && call.operand(index).ty().int_width() == Some(64);
        let has_size = if let Element::Argument(size) = self.element { is_word(size) } else { true };
        is_word(self.length) && has_size && self.pointers.iter().all(|&index| call.operand(index).ty().is_pointer())
    }
}

fn by_name(name: &str) -> Option<Block> {
    use Element::*;
    let base_name = match name.strip_prefix("llvm.") {
        Some(intrinsic) => intrinsic.split('.').next()?,
        None => name.strip_prefix("__").and_then(|name| name.strip_suffix("_chk")).unwrap_or(name),
    };
    let (pointers, length, element): (&[u32], _, _) = match base_name {
        "bzero" | "explicit_bzero" => (&[0], 1, Bytes(1)),
        "memrchr" | "memset" | "strncpy" | "__colorstack_copy_unchecked" => (&[0], 2, Bytes(1)),
        "bcopy" | "memcpy" | "memmove" | "mempcpy" | "swab" => (&[0, 1], 2, Bytes(1)),
        "wmemset" => (&[0], 2, Bytes(4)),
        "wmemcpy" | "wmemmove" | "wmempcpy" => (&[0, 1], 2, Bytes(4)),
        "qsort" | "qsort_r" => (&[0], 1, Argument(2)),
        _ => return None,
    };
    Some(Block { pointers: pointers.to_vec(), length, element })
}

/// Without its sign.
fn largest<'a>(bounds: &Bounds<'a, '_>, value: Value<'a>) -> i128 {
    bounds.of(value).unsigned(64).1
}

/// Matches `umin(n, most / umax(size, 1))`, which times `size` is no more than `most`.
fn is_share<'a>(length: Value<'a>, size: Value<'a>) -> bool {
    let second_of = |value: Value<'a>, name| value.calls_intrinsic(name).then(|| value.operand(1));
    let quotient = second_of(length, "llvm.umin").filter(|it| it.calls_intrinsic("llvm.aarch64.udiv"));
    quotient.is_some_and(|it| {
        let divisor = it.operand(1);
        it.operand(0).as_int().is_some_and(|most| most as u64 <= LONGEST_BLOCK)
            && divisor.calls_intrinsic("llvm.umax")
            && divisor.operand(0) == size
    })
}
