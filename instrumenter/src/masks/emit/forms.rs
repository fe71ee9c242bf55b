//! The few shapes of IR that sanitise a value. `docs/instrumentation.md` lists them for the verifier.

use crate::ir::Opcode::*;
use crate::ir::{AttributePlace, Builder, Module, Predicate, Value};
use crate::masks::tags::PROTECTED_BIT;
use colorstack_format::layout::SAFE_TAG;
use std::cell::Cell;

/// A routine that looks closer at a value with bit 59 set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Thunk {
    /// Clears the bit unless the value is settled.
    Settle,
    /// Clears the bit if the value is a protected address near a stack.
    Sift,
    /// Clears the bit unless the value is a protected address in a stack.
    Admit,
}

pub struct Forms<'a> {
    pub module: Module<'a>,
    pub builder: Builder<'a>,
    pub has_thunks: Cell<bool>,
}

impl Thunk {
    pub fn name(self) -> &'static str {
        match self {
            Self::Settle => "__colorstack_settle",
            Self::Sift => "__colorstack_sift",
            Self::Admit => "__colorstack_admit",
        }
    }
}

impl<'a> Forms<'a> {
    pub fn new(module: Module<'a>) -> Self {
        Self { module, builder: module.builder(), has_thunks: Cell::new(false) }
    }

    pub fn before(&self, instruction: Value<'a>) -> &Self {
        self.builder.before(instruction);
        self
    }

    /// Goes on where the result of `instruction` has just arrived.
    pub fn after(&self, instruction: Value<'a>) -> &Self {
        if instruction.is_terminator() {
            return self.before(instruction.block().successors()[0].first_insertion_point());
        }
        self.builder.after(instruction);
        self
    }

    pub fn plain_mask(&self) -> Value<'a> {
        self.module.i64(!PROTECTED_BIT)
    }

    pub fn mask_with(&self, pointer: Value<'a>, mask: Value<'a>) -> Value<'a> {
        if pointer.is_undefined() { pointer.ty().zero() } else { self.builder.mask(pointer, mask) }
    }

    pub fn masked_vector(&self, addresses: Value<'a>) -> Value<'a> {
        let integers = addresses.ty().with_scalar(self.module.int_type(64));
        self.mask_with(addresses, self.builder.splat(integers, self.plain_mask()))
    }

    /// Whether a clean address has the tag of pointer-safe memory and of outside code's frames.
    pub fn has_slot_tag(&self, address: Value<'a>) -> Value<'a> {
        let tag = self.builder.binary(LLVMAnd, self.builder.to_integer(address), self.module.i64(0b1111 << 56));
        self.builder.compare(Predicate::LLVMIntEQ, tag, self.module.i64(i64::from(SAFE_TAG) << 56))
    }

    /// All ones, but for bit 59 unless the clean pointer is protected: its tag is `0b101x` or `0b110x`.
    pub fn keep_mask(&self, clean: Value<'a>) -> Value<'a> {
        let bits = self.builder.to_integer(clean);
        let differ = self.builder.binary(LLVMXor, bits, self.shifted(bits, 1));
        self.with_other_bits(self.builder.binary(LLVMAnd, bits, self.shifted(differ, 1)))
    }

    /// The loaded pointer, masked unless its address has the tag `0b110x`; before it, the cast of that address.
    pub fn slot_test(&self, load: Value<'a>) -> (Value<'a>, Value<'a>) {
        let bits = self.builder.to_integer(load);
        let high = self.builder.binary(LLVMAnd, bits, self.shifted(bits, 1));
        let low = self.builder.binary(LLVMXor, self.shifted(bits, 2), self.module.i64(-1));
        (bits, self.builder.mask(load, self.with_other_bits(self.builder.binary(LLVMAnd, high, low))))
    }

    /// Calls a thunk when bit 59 is set in `value`, and not in the mask `keep`.
    pub fn thunk(&self, thunk: Thunk, value: Value<'a>, keep: Option<Value<'a>>) -> Value<'a> {
        if value.is_undefined() {
            return value.ty().zero();
        }
        self.has_thunks.set(true);
        let name = thunk.name();
        let (second_test, second_operand) = if keep.is_some() { ("tbnz $2, #59, 1f\n", ",r") } else { ("", "") };
        let template = format!("tbz $0, #59, 1f\n{second_test}bl {name}_$0\n1: .set .L{name}_$0, 1");
        let constraints = format!("=r,0{second_operand},~{{x16}},~{{x17}},~{{lr}},~{{cc}}");
        let arguments: Vec<_> = [value].into_iter().chain(keep).collect();
        let ty = value.ty().function(&arguments.iter().map(|it| it.ty()).collect::<Vec<_>>());
        let call = self.builder.call_value(ty, self.module.inline_asm(ty, &template, &constraints, false), &arguments);
        call.add_call_attribute(AttributePlace::Function, "nounwind", 0);
        call.add_call_attribute(AttributePlace::Function, "memory", 0);
        call
    }

    fn shifted(&self, bits: Value<'a>, amount: i64) -> Value<'a> {
        self.builder.binary(LLVMShl, bits, self.module.i64(amount))
    }

    fn with_other_bits(&self, bits: Value<'a>) -> Value<'a> {
        self.builder.binary(LLVMOr, bits, self.plain_mask())
    }
}
