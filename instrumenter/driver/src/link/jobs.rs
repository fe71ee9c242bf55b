//! How each piece of the hardened program is to be compiled.

use super::Link;
use super::assembly::Included;
use super::elf::{RUNTIME_PREFIX, Table};
use super::inputs::Content;
use super::merge::Shell;
use super::survey::Survey;
use colorstack_llvm::ir::Module;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{self, Path, PathBuf};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Generator {
    /// Knows what a compiler's flags mean.
    Clang,
    /// Knows what those of the linker's own code generator do.
    Llc,
}

pub struct Job<'a> {
    pub name: &'a Path,
    pub bitcode: Vec<u8>,
    pub generator: Generator,
    pub flags: Vec<OsString>,
    pub included: &'a [Included],
    /// Whether the job names all that its code depends on.
    pub can_be_cached: bool,
    /// Where its debug information goes, if that is split off.
    pub debug_file: Option<PathBuf>,
}

impl Link<'_> {
    pub(super) fn unit_job<'a>(&self, number: usize, shell: &'a Shell, module: Module, survey: &Survey) -> Job<'a> {
        let (origin, mut flags) = (&shell.origin, shell.origin.flags.clone());
        let (generator, splits) = match origin.part {
            Some(id) => {
                keep_needs(module, &Table::of(&survey.inputs.parts[id].bytes).unwrap_or_default());
                let is_about_splitting = |flag: &OsString| flag.to_string_lossy().contains("split-dwarf");
                let splits = flags.iter().rfind(|it| is_about_splitting(it)).is_some_and(|it| it != "-gno-split-dwarf");
                flags.retain(|flag| !is_about_splitting(flag));
                flags.push(format!("--target={}", shell.triple).into());
                (Generator::Clang, splits)
            }
            None => {
                // An optimised library deserves good code even in a debug program, whose functions opt out one by one.
                let is_debug_build = !survey.loaded().any(|it| it.content == Content::Bitcode { unoptimised: false });
                flags = self.linker_flags(if is_debug_build { 0 } else { self.line.level.unwrap_or(2).clamp(2, 3) });
                (Generator::Llc, self.line.splits_debug_information)
            }
        };
        let debug_file = self.debug_file(number, shell).filter(|_| splits && module.has_metadata("llvm.dbg.cu"));
        Job {
            name: &origin.name,
            bitcode: module.plain_bitcode(),
            generator,
            flags,
            included: &origin.included,
            can_be_cached: origin.part.is_some() || !shell.reads_files,
            debug_file,
        }
    }

    /// `objects` are all the others.
    pub(super) fn runtime_job<'a>(&self, module: Module, objects: impl Iterator<Item = &'a [u8]>) -> Job<'static> {
        // The thunks' assembly has a stub for each register that is marked, and the calls of those are not in the IR.
        let tables: Vec<_> = objects.filter_map(Table::of).collect();
        let needed = tables.iter().flat_map(Table::needed).filter_map(|name| str::from_utf8(name).ok());
        let stubs: BTreeSet<_> =
            needed.filter(|name| name.starts_with(RUNTIME_PREFIX) && !module.has_symbol(name)).collect();
        for stub in stubs {
            module.append_assembly(&format!(".set .L{stub}, 1\n.globl {stub}\n.hidden {stub}"));
        }
        let (name, bitcode, flags) = (Path::new("the runtime"), module.plain_bitcode(), self.linker_flags(2));
        Job { name, bitcode, generator: Generator::Llc, flags, included: &[], can_be_cached: true, debug_file: None }
    }

    fn linker_flags(&self, level: u8) -> Vec<OsString> {
        let model = if self.line.position_independent { "pic" } else { "static" };
        let (level, model) = (format!("-O{level}"), format!("-relocation-model={model}"));
        // As lld's own code generator does, for --gc-sections and --icf.
        let flags = [&level, &model, "-function-sections", "-data-sections", "-addrsig"];
        flags.map(OsString::from).into_iter().chain(self.line.codegen_flags.clone()).collect()
    }

    /// Not the compiler's own `.dwo` file: another program may get other code from the same object.
    fn debug_file(&self, number: usize, shell: &Shell) -> Option<PathBuf> {
        let is_device = self.line.output.metadata().is_ok_and(|about| !about.is_file());
        let mut folder = path::absolute(&self.line.output).ok().filter(|_| !is_device)?.into_os_string();
        folder.push("_dwo");
        let stem = Path::new(&shell.source_name).file_stem().unwrap_or_default().display();
        Some(Path::new(&folder).join(format!("{number}-{stem}.dwo")))
    }
}

/// Leaves undefined in the new object whatever was so in the old one. That decides which members of archives are linked.
fn keep_needs(module: Module, old: &Table) {
    let is_plain = |name: &&str| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.$".contains(&byte));
    let needed = old.needed().filter_map(|name| str::from_utf8(name).ok()).filter(is_plain);
    needed.filter(|name| !module.has_symbol(name)).for_each(|name| module.append_assembly(&format!(".globl {name}")));
}
