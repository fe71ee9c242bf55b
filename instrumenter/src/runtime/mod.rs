//! Joins a module to the C runtime in `instrumenter/runtime`, of which it gets a private copy of what it needs.

mod entries;
mod exits;
mod limits;
mod needs;

pub use limits::refit_stack_after_limits;

use crate::frames::Frames;
use crate::hardware::Hardware;
use crate::ir::{AttributePlace, Function, Module, Value};
use crate::program::{Body, Program};
use crate::routines::{self, ATTRIBUTE, PREFIX};
use needs::Needs;

const WITH_MTE: &str = include_str!(concat!(env!("OUT_DIR"), "/mte.ll"));
const MTE_IF_PRESENT: &str = include_str!(concat!(env!("OUT_DIR"), "/mte-if-present.ll"));
const ANALOGUE: &str = include_str!(concat!(env!("OUT_DIR"), "/analogue.ll"));
/// Dead parts go before the costly passes start.
const PIPELINE: &std::ffi::CStr = c"function(instsimplify,simplifycfg),globaldce,default<Os>";

const BRANCH_PROTECTION: [&str; 3] = ["branch-target-enforcement", "sign-return-address", "sign-return-address-key"];

/// Library functions whose calls go to the runtime, and the names that it gives them.
const REPLACED: [(&str, &str); 7] = [
    ("pthread_create", "pthread_create"),
    ("thrd_create", "thrd_create"),
    ("setcontext", "setcontext"),
    ("longjmp", "longjmp"),
    ("_longjmp", "longjmp"),
    ("siglongjmp", "longjmp"),
    ("__longjmp_chk", "longjmp_checked"),
];

pub fn link<'a>(program: &Program<'a>, frames: &Frames<'a>, hardware: Hardware) {
    let (module, needs) = (program.module, Needs::of(program, frames));
    exits::restore_tags(program, frames, &needs);
    entries::protect(program, &needs);
    let mut exported = Vec::new();
    for (name, replacement) in REPLACED {
        // Uninstrumented code may jump over tagged frames too. It finds the module's definition before the library's.
        let interposes = needs.is_open && replacement.starts_with("longjmp");
        if let Some(declared) = module.function(name).filter(|function| !function.has_body()) {
            declared.as_value().replace_uses_with(routines::declare(module, replacement).as_value());
            if interposes {
                declared.as_value().set_name(&format!("{name}.replaced"));
            }
        }
        if interposes && !module.has_symbol(name) {
            exported.push((name, routines::declare(module, replacement).name().into_owned()));
        }
    }

    let is_wanted = |function: &Function| !function.has_body() && function.name().starts_with(PREFIX);
    let wanted: Vec<_> = module.functions().iter().filter(|f| is_wanted(f)).map(|f| f.name().into_owned()).collect();
    let text = match hardware {
        Hardware::Mte => WITH_MTE,
        Hardware::MteIfPresent => MTE_IF_PRESENT,
        Hardware::Analogue => ANALOGUE,
    };
    let guards_branches = |body: &Body| {
        BRANCH_PROTECTION.iter().any(|key| body.function.string_attribute(AttributePlace::Function, key).is_some())
    };
    let keeps_guards = program.bodies.is_empty() || program.bodies.iter().any(guards_branches);
    module.link_in(text, |runtime| specialise(runtime, &needs, &wanted, keeps_guards));

    let linked = |name: &str| module.function(name).filter(|function| function.has_body());
    wanted.iter().filter_map(|name| linked(name)).for_each(|function| function.as_value().make_internal());
    for (name, replacement) in exported {
        module.add_weak_alias(name, linked(&replacement).expect("the runtime defines it"));
    }
}

/// Leaves only the `wanted` functions, the start-up code, and what they reach in a module with these needs.
fn specialise(runtime: Module, needs: &Needs, wanted: &[String], keeps_branch_protection: bool) {
    for (name, value) in needs.constants() {
        if let Some(constant) = runtime.variable(&format!("{PREFIX}{name}")) {
            constant.define_as(value);
        }
    }
    runtime.variables().into_iter().filter(|v| v.name().starts_with(PREFIX)).for_each(Value::make_internal);
    for function in runtime.functions().into_iter().filter(|function| function.has_body()) {
        function.set_string_attribute(AttributePlace::Function, ATTRIBUTE, "");
        if !keeps_branch_protection {
            BRANCH_PROTECTION.iter().for_each(|key| function.remove_string_attribute(AttributePlace::Function, key));
        }
        if !wanted.iter().any(|name| *name == function.name()) {
            function.as_value().make_internal();
        }
    }
    runtime.optimise(PIPELINE);
    let instructions = runtime.functions().into_iter().flat_map(Function::instructions);
    instructions.filter(|instruction| instruction.calls_intrinsic("llvm.lifetime")).for_each(Value::erase);
}
