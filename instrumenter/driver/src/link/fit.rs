//! Whether an object is still what its records describe, or `objcopy` or another linker's `-r` has changed it.

use super::elf::{Entry, Strength, Table, without_default_version};
use super::units::Unit;
use std::collections::{HashMap, HashSet};

/// The starts of the unreserved names that the code generator calls by itself, beside those of intrinsics.
const GENERATED_CALLS: [&str; 8] = ["mem", "bcmp", "fmod", "sincos", "cbrt", "sqrt", "exp", "ldexp"];

/// `units` are the object's own.
pub fn fits(table: &Table, units: &[Unit]) -> bool {
    table.sources <= units.len() && defines_the_same(table, units) && !has_renamed_reference(table, units)
}

/// What assembly defines is unknown, and the code generator makes symbols of its own, with reserved names.
fn defines_the_same(table: &Table, units: &[Unit]) -> bool {
    // By name, whether a definition is strong.
    let (mut in_modules, mut in_object) = (HashMap::new(), HashMap::new());
    for (symbol, strength) in units.iter().flat_map(Unit::shared_symbols) {
        let name = without_default_version(symbol.name_bytes());
        // Emulated thread-local storage has other symbols.
        if strength.is_some() && (!symbol.is_thread_local() || table.defines(name)) {
            *in_modules.entry(name).or_default() |= strength == Some(Strength::Strong);
        }
    }
    for (&name, entry) in &table.symbols {
        if let Entry::Defined { strength, .. } = *entry
            && (in_modules.contains_key(name) || strength == Strength::Strong && !name.starts_with(b"__"))
        {
            in_object.insert(name, strength == Strength::Strong);
        }
    }
    let agrees = |name: &&[u8]| {
        let unversioned = name.split(|&byte| byte == b'@').next().unwrap_or(name);
        in_modules.get(name) == in_object.get(name) || units.iter().any(|unit| unit.mentions.may_name(unversioned))
    };
    in_modules.keys().chain(in_object.keys()).all(agrees)
}

/// The code generator both drops and adds references, so a renaming shows only as one of each that it does not explain.
fn has_renamed_reference(table: &Table, units: &[Unit]) -> bool {
    let symbols = || units.iter().flat_map(Unit::shared_symbols).map(|(symbol, _)| symbol);
    let known: HashSet<_> = symbols().map(|symbol| symbol.name_bytes()).collect();
    let is_generated = |name: &[u8]| {
        let mut functions = units.iter().flat_map(|unit| unit.module().functions());
        name.starts_with(b"_")
            || GENERATED_CALLS.iter().any(|start| name.starts_with(start.as_bytes()))
            || functions.any(|it| {
                it.is_intrinsic() && it.name().split('.').nth(1).is_some_and(|it| name.starts_with(it.as_bytes()))
            })
    };
    let is_in_assembly = |name: &[u8]| name.contains(&b'@') || units.iter().any(|unit| unit.mentions.may_name(name));
    let mut lost = symbols().filter(|it| it.is_declaration() && it.is_used()).map(|it| it.name_bytes());
    table.needed().any(|name| !known.contains(name) && !is_in_assembly(name) && !is_generated(name))
        && lost.any(|name| !table.symbols.contains_key(name) && !is_in_assembly(name))
}
