//! lld's last run, with the hardened objects, and what it writes beside the program.

use super::elf::RUNTIME_PREFIX;
use super::inputs::{Part, PartId};
use super::split::SHARED_SUFFIX;
use super::stand_ins::{Fate, StandIns, write};
use super::survey::Survey;
use super::{Link, print_diagnostics};
use crate::arguments::prefixed;
use crate::tools;
use anyhow::Result;
use colorstack_format::output;
use memchr::memmem;
use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// The hardened code.
#[derive(Default)]
pub struct Objects {
    /// An object that a partial link made has several.
    pub replacing: HashMap<PartId, Vec<Vec<u8>>>,
    /// Those that take no input's place, with their names.
    pub added: Vec<(&'static str, Vec<u8>)>,
    pub debug_files: Vec<(PathBuf, Vec<u8>)>,
}

impl Link<'_> {
    pub(super) fn finish(&self, survey: &Survey, mut objects: Objects) -> Result<()> {
        let fate = |id, part: &Part| match objects.replacing.remove(&id) {
            Some(pieces) => self.combine(pieces).map(Fate::Replaced),
            // Nothing may load what the analysis has not seen.
            None => Ok(if part.is_native() { Fate::Kept } else { Fate::Dropped }),
        };
        let stand_ins = StandIns::new(self.temporary("hardened"), &survey.inputs, &survey.scripts, fate)?;
        let added: Vec<_> = objects.added.iter().map(|(name, _)| stand_ins.path_for(name.as_ref())).collect();
        added.iter().zip(&objects.added).try_for_each(|(path, (_, bytes))| write(path, bytes))?;

        let mut words = [self.line.with_objects(&added), stand_ins.words.clone()].concat();
        // A member's constructors run even if the optimiser has since removed the reference that extracted it.
        words.extend(survey.extracting_symbols.iter().map(|symbol| prefixed("--undefined=", symbol)));
        // An earlier run has checked the version script; the symbols that the optimiser made local are gone now.
        words.push("--undefined-version".into());
        let dependencies = self.temporary("dependencies");
        words.push(prefixed("--dependency-file=", &dependencies));

        let mut lld = self.lld(words)?;
        let linked = tools::capture(&mut lld)?;
        let diagnostics = stand_ins.with_original_names(&linked.stderr);
        if survey.diagnostics != diagnostics {
            print_diagnostics(&survey.diagnostics);
        }
        print_diagnostics(&diagnostics);
        let is_program = self.line.output == Path::new("-");
        output::write(
            "-".as_ref(),
            &if is_program { linked.stdout } else { stand_ins.with_original_names(&linked.stdout) },
        )?;
        for listing in self.line.listings.iter().filter(|path| path.is_file() && !output::is_standard_output(path)) {
            output::write(listing, &stand_ins.with_original_names(&fs::read(listing)?))?;
        }
        tools::check(&lld, linked.status)?;

        if let Some(path) = &self.line.dependency_file {
            let models = self.options.models.iter().map(|path| path.as_os_str());
            let more: Vec<_> = stand_ins.originals.iter().map(OsString::as_os_str).chain(models).collect();
            output::write(path, &self.true_dependencies(&fs::read(dependencies)?, &more))?;
        }
        for (path, bytes) in &objects.debug_files {
            path.parent().map(fs::create_dir_all);
            output::write(path, bytes)?;
        }
        self.keep_runtime_private()
    }

    fn combine(&self, mut pieces: Vec<Vec<u8>>) -> Result<Vec<u8>> {
        if pieces.len() == 1 {
            return Ok(pieces.remove(0));
        }
        let paths: Vec<_> = (0..pieces.len()).map(|number| self.temporary(&format!("piece-{number}.o"))).collect();
        paths.iter().zip(&pieces).try_for_each(|(path, bytes)| write(path, bytes))?;
        let combined = self.temporary("combined.o");
        let options = ["-r".into(), "-o".into(), combined.clone().into()];
        tools::run(&mut self.lld(options.into_iter().chain(paths.into_iter().map(OsString::from)).collect())?)?;
        Ok(fs::read(combined)?)
    }

    /// A partial link's runtime must not meet that of the final link.
    fn keep_runtime_private(&self) -> Result<()> {
        if !self.line.relocatable || !self.line.output.is_file() {
            return Ok(());
        }
        let names = [format!("{RUNTIME_PREFIX}*"), format!("*{SHARED_SUFFIX}")];
        let options = names.map(|name| format!("--localize-symbol={name}"));
        tools::run(tools::llvm("llvm-objcopy").arg("--wildcard").args(options).arg("--").arg(&self.line.output))
    }

    /// lld's rules for make, without the intermediate files and with `more`.
    fn true_dependencies(&self, rules: &[u8], more: &[&OsStr]) -> Vec<u8> {
        let folder = self.folder.file_name().unwrap_or_default().as_bytes();
        // After the first rule and an empty line, each file has a rule of its own.
        let own_rules = &rules[memmem::find(rules, b"\n\n").unwrap_or(rules.len())..];
        let files = own_rules.split(|&byte| byte == b'\n').filter_map(|line| line.strip_suffix(b":"));
        let mut files: Vec<_> = files.filter(|file| memmem::find(file, folder).is_none()).map(<[u8]>::to_vec).collect();
        files.extend(more.iter().map(|file| escaped_for_make(file)));

        let mut text = [escaped_for_make(self.line.output.as_os_str()), b":".into()].concat();
        text.extend(files.iter().flat_map(|file| [b" \\\n ", &file[..]].concat()));
        text.push(b'\n');
        text.extend(files.iter().flat_map(|file| [b"\n", &file[..], b":\n"].concat()));
        text
    }
}

fn escaped_for_make(path: &OsStr) -> Vec<u8> {
    let escape = |&byte: &u8| match byte {
        b' ' | b'#' => vec![b'\\', byte],
        b'$' => vec![byte, byte],
        _ => vec![byte],
    };
    path.as_bytes().iter().flat_map(escape).collect()
}
