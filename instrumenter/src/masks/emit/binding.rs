//! Makes calls of a function that was analysed reach that very definition.
//!
//! Otherwise the linker or the loader could choose a copy that is uninstrumented, or that trusts other parameters.

use crate::ir::Linkage::*;
use crate::ir::{Function, Module};
use crate::masks::prepare::aliases::redirect_calls;
use crate::program::Program;

/// Where the symbol might name another definition, calls go to a local function and the symbol becomes its alias.
pub fn bind_locally(program: &Program) {
    let is_executable = program.module.function("main").is_some_and(Function::has_body);
    for body in program.bodies.iter().filter(|body| !body.classified.trust.replaceable) {
        let (function, value) = (body.function, body.function.as_value());
        let may_bind_elsewhere = match function.linkage() {
            LLVMInternalLinkage | LLVMPrivateLinkage => false,
            LLVMExternalLinkage => !is_executable && function.is_visible_to_loader(),
            _ => true,
        };
        if may_bind_elsewhere && value.users().into_iter().any(|user| user.is_call() && user.callee() == value) {
            let alias = program.module.move_symbol_to_alias(function, &format!("{}.local", function.name()));
            redirect_calls(alias, value);
        }
    }
}

/// Gives `wrapper` the names and the address of `function`, which keeps only its direct calls.
pub fn put_in_front<'a>(module: Module<'a>, wrapper: Function<'a>, function: Function<'a>) {
    let value = function.as_value();
    redirect_calls(module.move_symbol_to_alias(function, &format!("{}.local", function.name())), value);
    value.users().into_iter().filter(|user| user.is_alias()).for_each(|alias| alias.point_at(wrapper));
}
