//! Links the inputs in their order, keeping every function that they define.

use super::{Fault, Input, LoadError, excerpt, ffi, verify};
use inkwell::context::Context;
use inkwell::module::{Linkage, Module};
use inkwell::values::{FunctionValue, GlobalValue};
use rustc_hash::FxHashMap;
use std::path::Path;

pub fn link<'ctx>(context: &'ctx Context, inputs: Vec<Input<'_, 'ctx>>) -> Result<Module<'ctx>, LoadError> {
    if inputs.len() > 1 {
        refuse_clashes(&inputs)?;
    }
    let mut inputs = inputs.into_iter();
    let program = inputs.next().expect("there is an input").module;
    let mut last = None;
    for Input { path, module } in inputs {
        let keeper = add_keeper(context, &program, &module);
        ffi::link(context, &program, module).map_err(|message| unlinkable(&excerpt(&message, 1)).at(path))?;
        ffi::delete_function(&program, &keeper);
        last = Some(path);
    }
    if let Some(path) = last {
        verify(&program).map_err(|message| unlinkable(&message).at(path))?;
    }
    Ok(program)
}

fn unlinkable(message: &str) -> Fault {
    let cause = format!("cannot be linked with the inputs before it ({message})");
    Fault::new(cause, "give the files of one program, compiled with the same options")
}

/// LLVM would find these too, but could not name the other file.
fn refuse_clashes(inputs: &[Input]) -> Result<(), LoadError> {
    let mut definers: FxHashMap<Vec<u8>, &Path> = FxHashMap::default();
    for Input { path, module } in inputs {
        let symbols = module.get_functions().map(FunctionValue::as_global_value).chain(module.get_globals());
        for symbol in symbols.filter(|&symbol| is_only_definition(symbol)) {
            if let Some(other) = definers.insert(symbol.get_name().to_bytes().to_vec(), path) {
                let name = excerpt(&symbol.get_name().to_string_lossy(), 1);
                let cause = format!("`{name}` is defined both here and in {}", other.display());
                let remedy = "give the files of one program, each once, or make one of the two `static`";
                return Err(Fault::new(cause, remedy).at(path));
            }
        }
    }
    Ok(())
}

fn is_only_definition(symbol: GlobalValue) -> bool {
    let is_named = !symbol.get_name().is_empty();
    is_named && symbol.get_linkage() == Linkage::External && !symbol.is_declaration() && ffi::comdat(symbol).is_none()
}

/// LLVM's linker leaves out local and inline functions that nothing uses. This adds a function that uses them all,
/// and returns its name. A local function in a comdat shares the fate of that group.
fn add_keeper<'ctx>(context: &'ctx Context, program: &Module<'ctx>, part: &Module<'ctx>) -> String {
    let mut name = "colorstack.keep".to_owned();
    while program.get_function(&name).is_some() || part.get_function(&name).is_some() {
        name.push('_');
    }
    let keeper = part.add_function(&name, context.void_type().fn_type(&[], false), None);
    let builder = context.create_builder();
    builder.position_at_end(context.append_basic_block(keeper, ""));
    let nowhere = context.ptr_type(Default::default()).const_null();
    for function in part.get_functions().map(FunctionValue::as_global_value) {
        let kept = match function.get_linkage() {
            Linkage::Internal | Linkage::Private => ffi::comdat(function).is_none(),
            linkage => matches!(linkage, Linkage::LinkOnceAny | Linkage::LinkOnceODR | Linkage::AvailableExternally),
        };
        if kept {
            builder.build_store(nowhere, function.as_pointer_value()).expect("the builder has a position");
        }
    }
    builder.build_return(None).expect("the builder has a position");
    keeper.get_name().to_string_lossy().into_owned()
}
