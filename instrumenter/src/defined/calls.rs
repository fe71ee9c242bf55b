//! What a call's marks say about its caller's frame. They are corrected first, since masks and frames follow them.

use crate::ir::Opcode::*;
use crate::ir::{AttributePlace, Value};
use crate::program::{Body, Program};
use colorstack_facts::survey::returns_twice;
use colorstack_format::Class;
use rustc_hash::FxHashSet;

pub fn mark_calls(program: &Program) {
    // Without the attribute, a spill slot may be reused before the second return.
    for function in program.module.functions().into_iter().filter(|it| returns_twice(&it.name())) {
        function.add_attribute(AttributePlace::Function, "returns_twice", 0);
        // A call through another type does not see the function's attributes.
        let calls = function.as_value().users().into_iter().filter(|user| user.called_function() == Some(function));
        let calls = calls.chain(program.indirect_calls_of(function));
        calls.for_each(|call| call.add_call_attribute(AttributePlace::Function, "returns_twice", 0));
    }
    for body in program.bodies.iter().filter(|body| body.instructions.iter().any(|it| it.is_tail())) {
        calls_that_reach_locals(body).into_iter().for_each(Value::clear_tail);
        // A `va_list` leads into the frame, wherever it is kept.
        if body.instructions.iter().any(|it| it.calls_intrinsic("llvm.va_start")) {
            body.instructions.iter().copied().for_each(Value::clear_tail);
        }
    }
}

/// `tail` promises that a call leaves the caller's frame alone, so that the frame may be gone by then.
///
/// A protected address is never stored outside its own frame and younger ones, so a call can only reach one through an
/// argument that is computed from it, or from what a local holds.
fn calls_that_reach_locals<'a>(body: &Body<'a>) -> Vec<Value<'a>> {
    let protected = || body.allocations().filter(|(_, allocation)| allocation.class != Class::Unsafe);
    // Whatever a trusted pointer is loaded from is zeroed first, unless it is a variable that is stored whole.
    let is_variable = |alloca: Value| alloca.users().into_iter().any(|it| it.is(LLVMStore) && is_wide(it.operand(0)));
    let holds_addresses = protected().any(|(alloca, it)| !it.placement.zeroed.is_empty() || is_variable(alloca));
    let passes_it_on = |user: Value| match user.opcode() {
        _ if !is_wide(user) => false,
        Some(LLVMLoad) => holds_addresses,
        // The library hands an address back only as a pointer.
        _ => user.ty().is_pointer() || user.called_function().is_none_or(|it| it.has_body() || it.is_intrinsic()),
    };
    let mut pending: Vec<_> = protected().map(|(alloca, _)| alloca).collect();
    let (mut seen, mut calls) = (FxHashSet::default(), Vec::new());
    while let Some(value) = pending.pop() {
        for user in value.users().into_iter().filter(|&user| seen.insert(user)) {
            calls.extend(user.is_call().then_some(user));
            pending.extend(passes_it_on(user).then_some(user));
        }
    }
    calls
}

fn is_wide(value: Value) -> bool {
    !value.ty().is_void() && value.ty().int_width().is_none_or(|width| width >= 64)
}
