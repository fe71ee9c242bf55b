//! Links the inputs in their order, keeping every function that they define.

use super::{Fault, Input, LoadError, excerpt, verify};
use crate::ir::Linkage::*;
use crate::ir::{Module, Value, whole};
use crate::{Context, OwnedModule};
use rustc_hash::FxHashMap;
use std::path::Path;

pub fn link<'ctx>(context: &'ctx Context, inputs: Vec<Input<'_, 'ctx>>) -> Result<OwnedModule<'ctx>, LoadError> {
    if inputs.len() > 1 {
        refuse_clashes(&inputs)?;
    }
    let mut inputs = inputs.into_iter();
    let program = inputs.next().expect("there is an input").module;
    let mut last = None;
    for Input { path, module } in inputs {
        let anchor = add_anchor(Module::new(&program), Module::new(&module));
        whole::link(context, &program, vec![module])
            .map_err(|(_, message)| unlinkable(&excerpt(&message, 1)).at(path))?;
        Module::new(&program).function(&anchor).expect("the anchor is exported").delete();
        last = Some(path);
    }
    if let Some(path) = last {
        verify(&program).map_err(|message| unlinkable(&message).at(path))?;
    }
    Ok(program)
}

pub fn unlinkable(message: &str) -> Fault {
    let cause = format!("cannot be linked with the inputs before it ({message})");
    Fault::new(cause, "give the files of one program, compiled with the same options")
}

/// LLVM would find these too, but could not name the other file.
fn refuse_clashes(inputs: &[Input]) -> Result<(), LoadError> {
    let mut definers: FxHashMap<&[u8], &Path> = FxHashMap::default();
    for Input { path, module } in inputs {
        for symbol in Module::new(module).symbols().into_iter().filter(|&symbol| is_only_definition(symbol)) {
            if let Some(other) = definers.insert(symbol.name_bytes(), path) {
                let name = excerpt(&symbol.name(), 1);
                let cause = format!("`{name}` is defined both here and in {}", other.display());
                let remedy = "give the files of one program, each once, or make one of the two `static`";
                return Err(Fault::new(cause, remedy).at(path));
            }
        }
    }
    Ok(())
}

fn is_only_definition(symbol: Value) -> bool {
    let is_object = symbol.is_variable() || symbol.as_function().is_some();
    let is_strong = symbol.global_linkage() == LLVMExternalLinkage && symbol.comdat().is_none();
    is_object && is_strong && !symbol.name_bytes().is_empty() && !symbol.is_declaration()
}

/// LLVM's linker leaves out local and inline functions that nothing uses. This adds a function that uses them all,
/// and returns its name. A local function in a comdat shares the fate of that group.
fn add_anchor(program: Module, part: Module) -> String {
    let mut name = "colorstack.keep".to_owned();
    while program.has_symbol(&name) || part.has_symbol(&name) {
        name.push('_');
    }
    let builder = part.builder();
    builder.at_end(part.declare(&name, part.void_type().function(&[])).append_block());
    for function in part.functions() {
        let may_be_left_out = match function.linkage() {
            LLVMInternalLinkage | LLVMPrivateLinkage => function.as_value().comdat().is_none(),
            other => matches!(other, LLVMLinkOnceAnyLinkage | LLVMLinkOnceODRLinkage | LLVMAvailableExternallyLinkage),
        };
        if may_be_left_out {
            builder.store(function.as_value(), part.pointer_type().zero());
        }
    }
    builder.leave(None);
    name
}
