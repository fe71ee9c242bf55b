//! Calls that reach a function by another of its names.

use crate::ir::Linkage::*;
use crate::ir::Value;
use crate::program::Program;

/// Turns calls through an alias into direct calls, so that they are seen as such.
pub fn look_through(program: &Program) {
    for body in program.bodies.iter().filter(|body| !body.classified.trust.replaceable) {
        let mut names = vec![body.function.as_value()];
        while let Some(name) = names.pop() {
            let is_final =
                |alias: &Value| !matches!(alias.global_linkage(), LLVMWeakAnyLinkage | LLVMLinkOnceAnyLinkage);
            names.extend(name.users().into_iter().filter(|user| user.is_alias() && is_final(user)));
            if name.is_alias() {
                redirect_calls(name, body.function.as_value());
            }
        }
    }
}

pub fn redirect_calls<'a>(from: Value<'a>, to: Value<'a>) {
    for call in from.users().into_iter().filter(|user| user.is_call() && user.callee() == from) {
        call.set_operand(call.operand_count() - 1, to);
    }
}
