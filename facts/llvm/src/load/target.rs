//! Gives all inputs one triple and one data layout, or says why they cannot share them.

use super::{Fault, Input, LoadError, excerpt};
use crate::ir::whole;
use inkwell::module::Module;
use inkwell::targets::{TargetData, TargetMachine, TargetTriple};

const DEFAULT_TRIPLE: &str = "aarch64-unknown-linux-gnu";

pub fn settle(inputs: &[Input]) -> Result<(), LoadError> {
    let triple_of = |module: &Module| module.get_triple().as_str().to_string_lossy().into_owned();
    let triple = match agreed(inputs, "target", triple_of, platform)? {
        Some(triple) => triple,
        None => DEFAULT_TRIPLE.to_owned(),
    };
    let layout_of = |module: &Module| module.get_data_layout().as_str().to_string_lossy().into_owned();
    // llc overrides a module's layout. Where it is to compile ours, offsets must be those that it will use.
    let stated = match platform(&triple).0.as_str() {
        "aarch64" => None,
        _ => agreed(inputs, "data layout", layout_of, str::to_owned)?,
    };
    let layout = stated.or_else(|| whole::data_layout_of(&triple)).ok_or_else(|| {
        let cause = format!("the target `{}` is unknown, and no data layout is given", excerpt(&triple, 1));
        Fault::new(cause, "mend the `target triple`, or add a `target datalayout`").at(inputs[0].path)
    })?;
    let (triple, layout) = (TargetTriple::create(&triple), TargetData::create(&layout));
    for input in inputs {
        input.module.set_triple(&triple);
        input.module.set_data_layout(&layout.get_data_layout());
    }
    Ok(())
}

/// The first value that an input states, provided that all the others that state one mean the same.
fn agreed<Meaning: PartialEq>(
    inputs: &[Input],
    what: &str,
    value_of: impl Fn(&Module) -> String,
    meaning: impl Fn(&str) -> Meaning,
) -> Result<Option<String>, LoadError> {
    let mut stated = inputs.iter().map(|input| (input.path, value_of(&input.module))).filter(|(_, v)| !v.is_empty());
    let Some((first_path, first)) = stated.next() else { return Ok(None) };
    match stated.find(|(_, value)| meaning(value) != meaning(&first)) {
        None => Ok(Some(first)),
        Some((path, value)) => {
            let (value, first) = (excerpt(&value, 1), excerpt(&first, 1));
            let cause = format!("its {what} is `{value}`, but that of {} is `{first}`", first_path.display());
            Err(Fault::new(cause, "compile all inputs with the same --target").at(path))
        }
    }
}

/// The architecture and the system, without spellings and versions that do not keep code from linking.
fn platform(triple: &str) -> (String, String) {
    let normal = TargetMachine::normalize_triple(&TargetTriple::create(triple));
    let normal = normal.as_str().to_string_lossy();
    let mut parts = normal.split('-');
    let architecture = match parts.next().unwrap_or_default() {
        "arm64" => "aarch64",
        "amd64" => "x86_64",
        "i386" | "i486" | "i586" | "i686" => "x86",
        name if name.starts_with("armv") || name.starts_with("thumb") => "arm",
        name => name,
    };
    let system = parts.nth(1).unwrap_or("unknown").trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    (architecture.to_owned(), system.to_owned())
}
