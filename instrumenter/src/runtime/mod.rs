//! Joins a module to the C runtime in `instrumenter/runtime`, of which it gets a private copy of what it needs.

mod entries;
mod exits;
mod needs;

use crate::frames::Frames;
use crate::ir::{AttributePlace, Builder, Function, Linkage, Module, Type, Value};
use crate::program::{Body, Program};
use needs::Needs;

/// Marks the functions that the verifier takes on trust.
pub const ATTRIBUTE: &str = "colorstack.runtime";

pub(crate) const PREFIX: &str = "__colorstack_";
const WITH_MTE: &str = include_str!(concat!(env!("OUT_DIR"), "/mte.ll"));
const ANALOGUE: &str = include_str!(concat!(env!("OUT_DIR"), "/analogue.ll"));
/// Dead parts go before the costly passes start.
const PIPELINE: &std::ffi::CStr = c"function(instsimplify,simplifycfg),globaldce,default<Os>";

/// The value of `uwtable` for tables that hold at every instruction.
const ASYNCHRONOUS_TABLES: u64 = 2;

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

pub fn link<'a>(program: &Program<'a>, frames: &Frames<'a>) {
    let (module, needs) = (program.module, Needs::of(program, frames));
    exits::restore_tags(program, frames, &needs);
    entries::protect(program, &needs);
    let mut exported = Vec::new();
    for (name, replacement) in REPLACED {
        // Uninstrumented code may jump over tagged frames too. It finds the module's definition before the library's.
        let interposes = needs.is_open && replacement.starts_with("longjmp");
        if let Some(declared) = module.function(name).filter(|function| !function.has_body()) {
            declared.as_value().replace_uses_with(routine(module, replacement).as_value());
            if interposes {
                declared.as_value().set_name(&format!("{name}.replaced"));
            }
        }
        if interposes && !module.has_symbol(name) {
            exported.push((name, routine(module, replacement).name().into_owned()));
        }
    }

    let is_wanted = |function: &Function| !function.has_body() && function.name().starts_with(PREFIX);
    let wanted: Vec<_> = module.functions().iter().filter(|f| is_wanted(f)).map(|f| f.name().into_owned()).collect();
    let text = if program.options.analogue { ANALOGUE } else { WITH_MTE };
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

/// Declares a function of the runtime, for its address. Linking gives it its true type.
pub(crate) fn routine<'a>(module: Module<'a>, name: &str) -> Function<'a> {
    module.declare(&format!("{PREFIX}{name}"), module.void_type().function(&[]))
}

pub(crate) fn call<'a>(
    module: Module<'a>,
    builder: &Builder<'a>,
    name: &str,
    result: Type<'a>,
    arguments: &[Value<'a>],
) -> Value<'a> {
    let parameters: Vec<_> = arguments.iter().map(|argument| argument.ty()).collect();
    builder.call_value(result.function(&parameters), routine(module, name).as_value(), arguments)
}

/// Starts a function that belongs to the runtime but depends on the module. The builder is left in its body.
pub(crate) fn define<'a>(module: Module<'a>, builder: &Builder<'a>, name: &str, ty: Type<'a>) -> Function<'a> {
    let function = module.declare(&format!("{PREFIX}{name}"), ty);
    builder.at_end(function.append_block());
    function.set_linkage(Linkage::LLVMInternalLinkage);
    function.add_attribute(AttributePlace::Function, "uwtable", ASYNCHRONOUS_TABLES);
    function.set_string_attribute(AttributePlace::Function, "branch-target-enforcement", "");
    function.set_string_attribute(AttributePlace::Function, ATTRIBUTE, "");
    function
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
