//! lld's first runs: what a plain link would load and export, and the link-time optimiser's module.

use super::inputs::{Content, Inputs, NUMBERED, Part, bitcode_in, is_system_file};
use super::scripts::Script;
use super::stand_ins::{Fate, StandIns};
use super::{Link, elf, print_diagnostics};
use crate::arguments::prefixed;
use crate::tools;
use anyhow::{Context as _, Result};
use colorstack_llvm::ir::{Function, Linkage, Module};
use colorstack_llvm::load::parts::stores_labels;
use colorstack_llvm::{Context, OwnedModule};
use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Output;

/// Overrides the module flag in which a ThinLTO object would clash with the others.
const AS_FULL_LTO: &str = "!llvm.module.flags = !{!0}\n!0 = !{i32 4, !\"EnableSplitLTOUnit\", i32 1}\n";

#[derive(Default)]
pub struct Survey {
    pub inputs: Inputs,
    /// All the bitcode for the link-time optimiser that the link loaded, merged and optimised.
    pub optimised: Option<PathBuf>,
    /// The symbols for which that bitcode made lld extract other members of archives.
    pub extracting_symbols: Vec<OsString>,
    /// The optimiser's warnings.
    pub diagnostics: Vec<u8>,
    /// What the plain link offers to the loader, and the user's scripts. Only a link with recorded objects asks.
    pub exported: Vec<Vec<u8>>,
    pub scripts: Vec<Script>,
}

impl Survey {
    pub fn loaded(&self) -> impl Iterator<Item = &Part> {
        self.inputs.loaded().map(|(_, part)| part)
    }
}

impl Link<'_> {
    pub(super) fn survey(&self) -> Result<Survey> {
        let (mut survey, mut more_words) = (self.merge_bitcode(Vec::new())?, Vec::new());
        self.tell_namesakes_apart(&mut survey.inputs)?;
        let merge_again = |survey: Survey, more_words: &[OsString]| -> Result<Survey> {
            Ok(Survey { diagnostics: self.merge_bitcode(more_words.to_vec())?.diagnostics, ..survey })
        };
        // lld writes this index only for ThinLTO objects, which it would leave out of the merged module.
        if self.temporary("optimised.bc.index.bc").exists() {
            more_words = StandIns::new(self.temporary("full"), &survey.inputs, &[], |_, it| self.as_full(it))?.words;
            survey = merge_again(survey, &more_words)?;
        }
        let shared = survey.optimised.as_deref().map(shared_labels).unwrap_or_default();
        if !shared.is_empty() {
            more_words.extend(shared.iter().map(|function| prefixed("--undefined=", function)));
            survey = merge_again(survey, &more_words)?;
        }
        if survey.loaded().any(|part| part.content == Content::Recorded) {
            self.link_plainly(&mut survey)?;
        }
        Ok(survey)
    }

    /// Stops after symbol resolution and the link-time optimiser.
    fn merge_bitcode(&self, more_words: Vec<OsString>) -> Result<Survey> {
        let [module, archives, extractions] =
            ["optimised.bc", "archives", "extractions"].map(|name| self.temporary(name));
        let mut words = [self.trial_words(&module), more_words].concat();
        words.push("--lto-emit-llvm".into());
        let mut listing = ["--trace", "--no-demangle", "--save-temps=combinedindex"].map(OsString::from).to_vec();
        listing.extend([prefixed("--print-archive-stats=", &archives), prefixed("--why-extract=", &extractions)]);
        let merged = self.try_link(words, listing)?;

        // Both tables are missing when lld was only asked for its version or its help.
        let [archives, extractions] = [archives, extractions].map(|table| fs::read(table).unwrap_or_default());
        let on_demand = self.line.files.iter().filter(|(_, on_demand)| *on_demand).map(|(path, _)| path.as_os_str());
        let searched: Vec<_> = rows(&archives).map(|[_, _, archive]| archive).chain(on_demand).collect();
        let trace = lines(&merged.stdout).filter(|name| !self.line.data_files.iter().any(|file| file == name));
        let inputs = Inputs::read(&trace.collect::<Vec<_>>(), &searched, self.line.sysroot.as_deref())?;
        let bitcode: HashSet<_> = inputs.loaded().filter(|(_, it)| it.is_bitcode()).map(|(_, it)| &*it.name).collect();
        if bitcode.is_empty() {
            return Ok(Survey { inputs, ..Survey::default() });
        }
        let others: HashSet<_> =
            inputs.parts.iter().filter(|it| !it.is_bitcode() && !it.is_systems).map(|it| &*it.name).collect();
        let extracting = rows(&extractions).filter(|[by, member, _]| bitcode.contains(by) && others.contains(member));
        let extracting_symbols = extracting.map(|[_, _, symbol]| symbol.to_owned()).collect();
        let (optimised, diagnostics) = (Some(module), merged.stderr);
        Ok(Survey { inputs, optimised, extracting_symbols, diagnostics, ..Survey::default() })
    }

    /// lld's trace names a member, and several may have one name. So it is asked again, with names that differ.
    fn tell_namesakes_apart(&self, inputs: &mut Inputs) -> Result<()> {
        let namesakes = inputs.namesakes();
        if namesakes.is_empty() {
            return Ok(());
        }
        let fate = |id, _: &Part| match namesakes.contains(&id) {
            true => Ok(Fate::Renamed(format!("{NUMBERED}{id}").into())),
            false => Ok(Fate::Kept),
        };
        let stand_ins = StandIns::new(self.temporary("numbered"), inputs, &[], fate)?;
        let mut words = [self.trial_words(&self.temporary("numbered.bc")), stand_ins.words].concat();
        words.extend(["--lto-emit-llvm", "--lto-O0"].map(OsString::from));
        inputs.follow(&lines(&self.try_link(words, vec!["--trace".into()])?.stdout).collect::<Vec<_>>());
        Ok(())
    }

    /// Links the objects' own code, so that the link fails, and exports, just as a plain one.
    fn link_plainly(&self, survey: &mut Survey) -> Result<()> {
        let output = self.temporary("plain");
        let mut words = self.trial_words(&output);
        words.extend(["--oformat=elf", "--lto-CGO0"].map(OsString::from));
        let linked = self.try_link(words, vec!["--verbose".into()])?;
        survey.exported =
            fs::read(&output).ok().and_then(|bytes| elf::exported(&bytes)).context("lld wrote no ELF file")?;

        let known = survey
            .inputs
            .files
            .iter()
            .map(|file| &file.path)
            .chain(&self.line.symbol_lists)
            .chain(&self.line.data_files);
        let mut known: HashSet<_> = known.map(OsString::as_os_str).collect();
        // The log has a line `NAME: FILE` for each file that lld opens.
        let opened = lines(&linked.stderr).filter_map(|line| {
            Some(OsStr::from_bytes(&line.as_bytes()[memchr::memmem::find(line.as_bytes(), b": ")? + 2..]))
        });
        for path in
            opened.filter(|&path| known.insert(path) && !is_system_file(path.as_ref(), self.line.sysroot.as_deref()))
        {
            let text = fs::read(path).ok().filter(|text| !text.contains(&0));
            survey.scripts.extend(text.map(|text| Script::new(path.into(), &text)));
        }
        Ok(())
    }

    /// The line for a run that writes nothing of the user's.
    fn trial_words(&self, output: &Path) -> Vec<OsString> {
        // Further partitions would go to files of their own.
        let level = format!("--lto-O{}", self.optimiser_level());
        let mut words = ["--fat-lto-objects", &level, "--lto-partitions=1", "-o"].map(OsString::from).to_vec();
        words.push(output.into());
        words.extend(self.line.dependency_file.iter().map(|_| "--dependency-file=/dev/null".into()));
        if !self.line.listings.is_empty() {
            words.extend(["-Map", "--why-extract", "--print-archive-stats"].map(|it| prefixed(it, "=/dev/null")));
        }
        [self.line.words.clone(), words].concat()
    }

    /// Runs lld with further options that make it tell more. Its errors are shown as they are without those.
    fn try_link(&self, words: Vec<OsString>, telling: Vec<OsString>) -> Result<Output> {
        let mut lld = self.lld([words.clone(), telling].concat())?;
        let run = tools::capture(&mut lld)?;
        if !run.status.success() {
            check_refused_release(&run)?;
            tools::run(&mut self.lld(words)?)?;
            print_diagnostics(&run.stderr);
            tools::check(&lld, run.status)?;
        }
        Ok(run)
    }

    /// Takes the summary from bitcode for ThinLTO.
    fn as_full(&self, part: &Part) -> Result<Fate> {
        let Some(bitcode) = bitcode_in(&part.bytes) else { return Ok(Fate::Kept) };
        let [module, flag] = ["thin.bc", "flag.ll"].map(|name| self.temporary(name));
        fs::write(&module, bitcode).and_then(|()| fs::write(&flag, AS_FULL_LTO))?;
        tools::run(tools::llvm("llvm-link").arg("--suppress-warnings").arg(&module).arg(&flag).arg("-o").arg(&module))?;
        Ok(Fate::Replaced(fs::read(module)?))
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
    if let Err(error) = Inputs::read(&lines(&run.stdout).collect::<Vec<_>>(), &[], None)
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
            && stores_labels(*function)
    };
    Module::new(&module).functions().into_iter().filter(is_shared).map(|function| function.name().to_string()).collect()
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
