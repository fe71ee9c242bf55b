//! Recognises the calls that a jump may come back to, and the pins that take a pointer across them.

use crate::ir::Opcode::LLVMCall;
use crate::ir::{AttributePlace, Value};

pub fn is_pin(value: Value) -> bool {
    value.is(LLVMCall) && value.callee().is_inline_asm() && value.has_metadata("colorstack.pin")
}

pub fn returns_twice(value: Value) -> bool {
    value.is_call() && value.call_has_attribute(AttributePlace::Function, "returns_twice")
}
