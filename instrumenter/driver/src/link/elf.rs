//! What a link needs to know of ELF files.

use object::read::elf::{ElfFile64, ElfSymbol64};
use object::{LittleEndian, Object, ObjectComdat, ObjectKind, ObjectSection, ObjectSymbol, SymbolKind};
use std::collections::{BTreeMap, HashMap};

/// The start of every name that colorstack gives a symbol of its runtime.
pub const RUNTIME_PREFIX: &str = "__colorstack_";

/// The symbols by which an object takes part in a link.
#[derive(Default)]
pub struct Table<'a> {
    pub symbols: BTreeMap<&'a [u8], Entry<'a>>,
    pub groups: Vec<&'a [u8]>,
    pub has_constructors: bool,
    /// How many source files it names.
    pub sources: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Entry<'a> {
    Undefined { is_weak: bool },
    Defined { strength: Strength, group: Option<&'a [u8]> },
}

/// Of two definitions the linker takes the stronger, and else the first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strength {
    Weak,
    Common { size: u64 },
    Strong,
}

impl<'a> Table<'a> {
    /// `None` for all but a relocatable object.
    pub fn of(bytes: &'a [u8]) -> Option<Self> {
        let elf = relocatable(bytes)?;
        let (mut table, mut group_of) = (Self::default(), HashMap::new());
        for group in elf.comdats() {
            let name = group.name_bytes().ok()?;
            table.groups.push(name);
            group_of.extend(group.sections().map(|section| (section, name)));
        }
        for symbol in elf.symbols().filter(ObjectSymbol::is_global) {
            let name = symbol.name_bytes().ok()?;
            let group = symbol.section_index().and_then(|section| group_of.get(&section).copied());
            let entry = match symbol.is_undefined() {
                true => Entry::Undefined { is_weak: symbol.is_weak() },
                false => Entry::Defined { strength: strength(&symbol), group },
            };
            table.symbols.insert(without_default_version(name), entry);
        }
        table.sources = elf.symbols().filter(|symbol| symbol.kind() == SymbolKind::File).count();
        table.has_constructors = elf.sections().any(|section| section.name().is_ok_and(lists_constructors));
        Some(table)
    }

    pub fn defines(&self, name: &[u8]) -> bool {
        matches!(self.symbols.get(name), Some(Entry::Defined { .. }))
    }

    /// The symbols that it needs from elsewhere, and for which the linker searches archives.
    pub fn needed(&self) -> impl Iterator<Item = &'a [u8]> {
        self.symbols.iter().filter(|(_, entry)| **entry == Entry::Undefined { is_weak: false }).map(|(&name, _)| name)
    }
}

/// A symbol's default version also answers to this name.
pub fn without_default_version(name: &[u8]) -> &[u8] {
    &name[..memchr::memmem::find(name, b"@@").unwrap_or(name.len())]
}

pub fn lists_constructors(section: &str) -> bool {
    section.starts_with(".init_array") || section.starts_with(".ctors")
}

/// A section of a relocatable object.
pub fn section<'a>(bytes: &'a [u8], name: &str) -> Option<&'a [u8]> {
    relocatable(bytes)?.section_by_name(name)?.data().ok()
}

/// The symbols that a linked file offers to the loader.
pub fn exported(bytes: &[u8]) -> Option<Vec<Vec<u8>>> {
    let elf = ElfFile64::<LittleEndian>::parse(bytes).ok()?;
    let defined = elf.dynamic_symbols().filter(|symbol| !symbol.is_undefined());
    defined.map(|symbol| symbol.name_bytes().ok().map(<[u8]>::to_vec)).collect()
}

pub fn is_compiled_without_colorstack(bytes: &[u8]) -> bool {
    let Some(elf) = relocatable(bytes) else { return false };
    let sources: Vec<_> = elf.symbols().filter(|symbol| symbol.kind() == SymbolKind::File).collect();
    // A stripped object names no source, but still its compiler.
    let is_stripped = sources.is_empty() && elf.section_by_name(".comment").is_some_and(|it| it.size() > 1);
    (is_stripped || sources.iter().filter_map(|source| source.name_bytes().ok()).any(|name| !is_assembly(name)))
        && !elf.symbols().any(|symbol| symbol.name().is_ok_and(|name| name.starts_with(RUNTIME_PREFIX)))
}

fn is_assembly(source: &[u8]) -> bool {
    [b".s".as_slice(), b".S", b".sx", b".asm", b".o"].iter().any(|ending| source.ends_with(ending))
        && source != b"ld-temp.o"
}

fn relocatable(bytes: &[u8]) -> Option<ElfFile64<'_, LittleEndian>> {
    ElfFile64::parse(bytes).ok().filter(|elf| elf.kind() == ObjectKind::Relocatable)
}

fn strength(symbol: &ElfSymbol64<LittleEndian>) -> Strength {
    match symbol.elf_symbol().st_bind() {
        _ if symbol.is_common() => Strength::Common { size: symbol.size() },
        object::elf::STB_GLOBAL => Strength::Strong,
        _ => Strength::Weak,
    }
}
