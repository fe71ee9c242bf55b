//! The modules that a link hardens: one for each source file, and one for all that the link-time optimiser merged.

use super::assembly::{Included, Mentions};
use super::elf::{self, Strength, Table};
use super::fit::fits;
use super::inputs::{Content, PartId};
use super::survey::Survey;
use crate::arguments::split;
use crate::record::back_end_flags;
use anyhow::{Context as _, Result};
use colorstack_llvm::ir::Linkage::*;
use colorstack_llvm::ir::{Module, Value};
use colorstack_llvm::load::parts::parse;
use colorstack_llvm::{Context, OwnedModule, record};
use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;

pub struct Unit<'ctx> {
    pub origin: Origin,
    pub owned: OwnedModule<'ctx>,
    pub mentions: Mentions,
}

/// What is known of a module beside its IR.
#[derive(Default)]
pub struct Origin {
    /// The object that it is to replace. The link-time optimiser's module has none.
    pub part: Option<PartId>,
    pub name: PathBuf,
    pub flags: Vec<OsString>,
    pub included: Vec<Included>,
}

/// In the order of the link. An object that no longer fits its records is marked as one to be linked as it is.
pub fn read<'ctx>(context: &'ctx Context, survey: &mut Survey) -> Result<Vec<Unit<'ctx>>> {
    let (mut units, mut changed, mut total) = (Vec::new(), Vec::new(), 0);
    let mut read_unit = |origin: Origin, bitcode: Vec<u8>| {
        total += bitcode.len();
        let owned = parse(context, &origin.name, bitcode, total)?;
        anyhow::Ok(Unit { mentions: Mentions::of(Module::new(&owned)), origin, owned })
    };
    if let Some(path) = &survey.optimised {
        units.push(read_unit(Origin { name: "ld-temp.o".into(), ..Origin::default() }, fs::read(path)?)?);
    }
    for (id, part) in survey.inputs.loaded().filter(|(_, part)| part.content == Content::Recorded) {
        let name = part.name.display();
        let records = elf::section(&part.bytes, record::SECTION).and_then(record::read);
        let records = records
            .with_context(|| format!("{name} is damaged, or was made by a later colorstack; compile it again"))?;
        let first = units.len();
        for record in records {
            let included = record.included.iter().map(|&(name, content)| Included::new(name, content)).collect();
            // An object is data: it does not get to choose other flags than a compiler would have recorded.
            let flags = back_end_flags(&split(record.flags));
            let origin = Origin { part: Some(id), name: part.name.clone().into(), flags, included };
            units.push(read_unit(origin, record.bitcode.to_vec())?);
        }
        if !Table::of(&part.bytes).is_some_and(|table| fits(&table, &units[first..])) {
            units.truncate(first);
            changed.push(id);
        }
    }
    changed.into_iter().for_each(|id| survey.inputs.parts[id].content = Content::Compiled);
    Ok(units)
}

impl Unit<'_> {
    pub fn module(&self) -> Module<'_> {
        Module::new(&self.owned)
    }

    /// Its globals that other files can name, with the strength of those that it defines.
    pub fn shared_symbols(&self) -> impl Iterator<Item = (Value<'_>, Option<Strength>)> {
        let shared = symbols(self.module()).filter(|symbol| !symbol.binding().is_local());
        shared.map(|symbol| (symbol, strength(self.module(), symbol)))
    }
}

/// A module's globals, without intrinsics and LLVM's own lists.
pub fn symbols(module: Module<'_>) -> impl Iterator<Item = Value<'_>> {
    module.symbols().into_iter().filter(|symbol| !symbol.name_bytes().starts_with(b"llvm."))
}

pub fn is_defined(symbol: Value) -> bool {
    !symbol.is_declaration() && symbol.global_linkage() != LLVMAvailableExternallyLinkage
}

fn strength<'a>(module: Module<'a>, symbol: Value<'a>) -> Option<Strength> {
    is_defined(symbol).then(|| match symbol.global_linkage() {
        LLVMExternalLinkage => Strength::Strong,
        LLVMCommonLinkage => Strength::Common { size: module.size_of(symbol.value_type()).unwrap_or_default() },
        _ => Strength::Weak,
    })
}
