//! Declares, calls and defines the runtime's functions, for every pass. [`crate::runtime`] links them in at the end.

use crate::ir::{AttributePlace, Builder, Function, Linkage, Module, Type, Value};

/// Marks the functions that the verifier takes on trust.
pub const ATTRIBUTE: &str = "colorstack.runtime";

pub const PREFIX: &str = "__colorstack_";

/// The value of `uwtable` for tables that hold at every instruction.
pub const ASYNCHRONOUS_TABLES: u64 = 2;

/// Declares a function of the runtime, for its address. Linking gives it its true type.
pub fn declare<'a>(module: Module<'a>, name: &str) -> Function<'a> {
    module.declare(&format!("{PREFIX}{name}"), module.void_type().function(&[]))
}

pub fn call<'a>(
    module: Module<'a>,
    builder: &Builder<'a>,
    name: &str,
    result: Type<'a>,
    arguments: &[Value<'a>],
) -> Value<'a> {
    let parameters: Vec<_> = arguments.iter().map(|argument| argument.ty()).collect();
    builder.call_value(result.function(&parameters), declare(module, name).as_value(), arguments)
}

/// Starts a function that belongs to the runtime but depends on the module. The builder is left in its body.
pub fn define<'a>(module: Module<'a>, builder: &Builder<'a>, name: &str, ty: Type<'a>) -> Function<'a> {
    let function = module.declare(&format!("{PREFIX}{name}"), ty);
    builder.at_end(function.append_block());
    function.set_linkage(Linkage::LLVMInternalLinkage);
    function.add_attribute(AttributePlace::Function, "uwtable", ASYNCHRONOUS_TABLES);
    function.set_string_attribute(AttributePlace::Function, "branch-target-enforcement", "");
    function.set_string_attribute(AttributePlace::Function, ATTRIBUTE, "");
    function
}
