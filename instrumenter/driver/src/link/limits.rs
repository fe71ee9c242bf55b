//! Tells the user what cannot be hardened: by an error for the link, and by a warning for an input.

use super::elf::Table;
use super::inputs::{Content, Part};
use super::survey::Survey;
use super::{Link, NAME};
use anyhow::{Result, bail};
use std::path::Path;

impl Link<'_> {
    pub(super) fn refuse_what_cannot_work(&self, survey: &Survey) -> Result<()> {
        let is_c_library = if self.line.shared { is_libc } else { is_start_file };
        let refusal = if self.line.execute_only {
            "--execute-only cannot work, because hardened functions read constants that lie in their code; drop it"
        } else if self.line.remaps_inputs {
            "--remap-inputs cannot work, because hardened objects are put in place by it; name the files themselves"
        } else if !self.line.relocatable && !survey.loaded().any(is_c_library) {
            "the runtime needs the C library and its start files, which this link leaves out; drop -nostdlib, \
             -nodefaultlibs, -nolibc and -nostartfiles, or build this file with plain clang"
        } else {
            return Ok(());
        };
        bail!("{}: {refusal}", self.line.output.display())
    }

    pub(super) fn warn_of_unhardened(&self, survey: &Survey) {
        const SHOWN: usize = 3;
        let own = survey.inputs.own_native();
        let compiled = own.filter(|part| part.content == Content::Compiled);
        let names: Vec<_> = compiled.map(|part| part.name.to_string_lossy()).collect();
        if names.is_empty() {
            return;
        }
        let mut list = names[..names.len().min(SHOWN)].join(", ");
        if names.len() > SHOWN {
            list += &format!(" and {} more", names.len() - SHOWN);
        }
        self.warn(&format!("the code in {list} is not hardened"));
    }

    pub(super) fn warn(&self, problem: &str) {
        if !self.options.allow_unhardened {
            eprintln!("{NAME}: warning: {problem}; compile with colorstack-cc, or pass --colorstack-allow-unhardened");
        }
    }
}

fn is_libc(part: &Part) -> bool {
    Path::new(&part.name).file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"libc."))
}

fn is_start_file(part: &Part) -> bool {
    Table::of(&part.bytes).is_some_and(|table| table.symbols.contains_key(b"__libc_start_main".as_slice()))
}
