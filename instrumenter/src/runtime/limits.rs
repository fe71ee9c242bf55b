//! The calls by which a program changes the limits that size its main stack.

use super::exits::place_after;
use super::needs::exported_definition;
use crate::ir::{Module, Value};
use crate::program::Program;
use crate::routines::call;

/// Each function, the `syscall` number that must come first, and which argument names the resource.
const SETTERS: [(&str, Option<i64>, u32); 6] = [
    ("setrlimit", None, 0),
    ("setrlimit64", None, 0),
    ("prlimit", None, 1),
    ("prlimit64", None, 1),
    ("syscall", Some(164), 1),
    ("syscall", Some(261), 2),
];
const RLIMIT_DATA: i64 = 2;
const RLIMIT_STACK: i64 = 3;
const RLIMIT_AS: i64 = 9;

pub fn may_raise_stack_limit(module: Module) -> bool {
    uses_that_may_set(module, &[RLIMIT_STACK]).next().is_some()
}

/// Lets the main stack shrink after each call that may limit memory. It comes before tagging, as it ends tail calls.
pub fn refit_stack_after_limits(program: &Program) {
    let module = program.module;
    if exported_definition(program, "main").is_none() {
        return;
    }
    let sites = uses_that_may_set(module, &[RLIMIT_DATA, RLIMIT_AS]).filter(|it| it.is_call() && !it.is_must_tail());
    for site in sites.collect::<Vec<_>>() {
        call(module, module.builder().before(place_after(module, site)), "refit_stack", module.void_type(), &[]);
    }
}

fn uses_that_may_set<'a>(module: Module<'a>, resources: &'static [i64]) -> impl Iterator<Item = Value<'a>> {
    SETTERS.into_iter().flat_map(move |(name, number, resource)| {
        let users = module.function(name).into_iter().flat_map(|function| function.as_value().users());
        users.filter(move |user| {
            let is_known = user.called_name().is_some_and(|called| called == name) && resource < user.argument_count();
            if !is_known {
                return number.is_none();
            }
            number.is_none_or(|number| user.operand(0).as_int() == Some(number))
                && user.operand(resource).as_int().is_none_or(|it| resources.contains(&it))
        })
    })
}
