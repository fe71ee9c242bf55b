//! lld's first run: the whole program's bitcode, and what it was made from.

use super::inputs::{Content, Inputs, Part};
use super::{Link, print_diagnostics};
use crate::arguments::prefixed;
use crate::tools;
use anyhow::Result;
use colorstack_llvm::ir::{Function, Linkage, Module, Value};
use colorstack_llvm::{Context, OwnedModule};
use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Output;

/// Overrides the module flag in which a ThinLTO object would clash with the others.
const AS_FULL_LTO: &str = "!llvm.module.flags = !{!0}\n!0 = !{i32 4, !\"EnableSplitLTOUnit\", i32 1}\n";

pub struct Survey {
    /// All the bitcode that the link loaded, merged and optimised.
    pub module: PathBuf,
    pub inputs: Inputs,
    /// The symbols for which lld extracted native members of archives.
    pub extracting_symbols: Vec<OsString>,
    /// lld's warnings.
    pub diagnostics: Vec<u8>,
}

impl Survey {
    pub fn bitcode(&self) -> impl Iterator<Item = &Part> {
        self.inputs.loaded().filter(|part| part.is_bitcode())
    }
}

impl Link<'_> {
    pub(super) fn survey(&self) -> Result<Survey> {
        let (mut survey, mut more_words) = (self.merge_bitcode(Vec::new())?, Vec::new());
        let merge_again = |survey: Survey, more_words: &[OsString]| -> Result<Survey> {
            Ok(Survey { diagnostics: self.merge_bitcode(more_words.to_vec())?.diagnostics, ..survey })
        };
        // lld writes this index only for ThinLTO objects, which it would leave out of the merged module.
        if self.temporary("program.bc.index.bc").exists() {
            let flag = self.temporary("flag.ll");
            fs::write(&flag, AS_FULL_LTO)?;
            let without_summary = |bitcode: &Path| {
                let mut link = tools::llvm("llvm-link");
                tools::run(link.arg("--suppress-warnings").arg(bitcode).arg(&flag).arg("-o").arg(bitcode))
            };
            more_words = survey.inputs.remap(&self.temporary("full"), Some(&without_summary))?;
            survey = merge_again(survey, &more_words)?;
        }
        let shared = shared_labels(&survey.module);
        if !shared.is_empty() {
            more_words.extend(shared.iter().map(|function| prefixed("--undefined=", function)));
            survey = merge_again(survey, &more_words)?;
        }
        Ok(survey)
    }

    fn merge_bitcode(&self, more_words: Vec<OsString>) -> Result<Survey> {
        let [module, archives, extractions] =
            ["program.bc", "archives", "extractions"].map(|name| self.temporary(name));
        let (mut words, level) = (self.line.words.clone(), self.optimiser_level());
        words.extend(more_words);
        words.extend(["--fat-lto-objects", "--lto-emit-llvm", &format!("--lto-O{level}")].map(OsString::from));
        // Further partitions would go to files of their own.
        words.extend(["--lto-partitions=1".into(), "-o".into(), module.clone().into()]);
        let mut listing = ["--trace", "--no-demangle", "--save-temps=combinedindex"].map(OsString::from).to_vec();
        listing.extend([prefixed("--print-archive-stats=", &archives), prefixed("--why-extract=", &extractions)]);

        let mut lld = self.lld([words.clone(), listing].concat())?;
        let merged = tools::capture(&mut lld)?;
        if !merged.status.success() {
            check_refused_release(&merged)?;
            // Once more, so that the errors have demangled names.
            tools::run(&mut self.lld(words)?)?;
            print_diagnostics(&merged.stderr);
            tools::check(&lld, merged.status)?;
        }

        // Both tables are missing when lld was only asked for its version or its help.
        let [archives, extractions] = [archives, extractions].map(|table| fs::read(table).unwrap_or_default());
        let on_demand = self.line.files.iter().filter(|(_, on_demand)| *on_demand).map(|(path, _)| path.as_os_str());
        let searched = rows(&archives).map(|[_, _, archive]| archive).chain(on_demand);
        let inputs = Inputs::read(lines(&merged.stdout), searched)?;
        let native: HashSet<_> = inputs.own_native(self.line.sysroot.as_deref()).map(|part| &*part.name).collect();
        let extracting = rows(&extractions).filter(|[_, member, _]| native.contains(member));
        let extracting_symbols = extracting.map(|[_, _, symbol]| symbol.to_owned()).collect();
        Ok(Survey { module, inputs, extracting_symbols, diagnostics: merged.stderr })
    }

    /// Without a level on the line, a debug build stays one, and any other is optimised.
    fn optimiser_level(&self) -> u8 {
        if self.line.relocatable {
            return 0;
        }
        self.line.level.unwrap_or_else(|| {
            let named = self.line.files.iter().filter_map(|(path, _)| Some(Content::of(&fs::read(path).ok()?)));
            let named: Vec<_> = named.collect();
            let [optimised, debug] = [false, true].map(|unoptimised| named.contains(&Content::Bitcode { unoptimised }));
            if debug && !optimised { 0 } else { 2 }
        })
    }
}

/// Finds out whether a failed run of lld met bitcode that is too new for it.
fn check_refused_release(run: &Output) -> Result<()> {
    if let Err(error) = Inputs::read(lines(&run.stdout), [].into_iter())
        && error.is::<tools::NeedsNewer>()
    {
        return Err(error);
    }
    // What it cannot even open is not in its trace: `FILE: CAUSE (Producer: 'LLVM22.1.8' Reader: …)`.
    for line in String::from_utf8_lossy(&run.stderr).lines() {
        if let Some((start, release)) = line.split_once("(Producer: 'LLVM") {
            let file = start.split(": ").nth(2).filter(|_| start.split(": ").count() > 3).unwrap_or("an input");
            tools::check_writer(file.as_ref(), release.split('.').next().and_then(|major| major.parse().ok()))?;
        }
    }
    Ok(())
}

/// The C++ inline functions that lld has made private although they may store their labels in static variables. Other
/// objects share those, and so must run the same copy. A table that starts out with labels becomes private instead.
fn shared_labels(module: &Path) -> Vec<String> {
    let has_statics = fs::read(module).is_ok_and(|bytes| bytes.windows(3).any(|name| name == b"_ZZ"));
    if !has_statics {
        return Vec::new();
    }
    let context = Context::create();
    // Whatever is wrong with the module, the analyzer will say.
    let Ok(module) = OwnedModule::parse_bitcode_from_path(module, &context) else { return Vec::new() };
    let is_shared = |function: &Function| {
        let name = function.name();
        function.linkage() == Linkage::LLVMInternalLinkage
            && name.starts_with("_Z")
            && !name.starts_with("_ZL")
            && function.as_value().users().into_iter().any(|it| it.is_block_address() && is_stored(it))
    };
    Module::new(&module).functions().into_iter().filter(is_shared).map(|function| function.name().to_string()).collect()
}

fn is_stored(label: Value) -> bool {
    label.users().into_iter().any(|user| user.is_instruction() || !user.is_global() && is_stored(user))
}

fn lines(text: &[u8]) -> impl Iterator<Item = &OsStr> {
    text.split(|&byte| byte == b'\n').map(OsStr::from_bytes)
}

/// The rows of one of lld's three-column tables, below its heading.
fn rows(table: &[u8]) -> impl Iterator<Item = [&OsStr; 3]> {
    lines(table).skip(1).filter_map(|line| {
        let mut cells = line.as_bytes().splitn(3, |&byte| byte == b'\t').map(OsStr::from_bytes);
        Some([cells.next()?, cells.next()?, cells.next()?])
    })
}
