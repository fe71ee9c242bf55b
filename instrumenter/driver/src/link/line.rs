//! The little that must be known of a linker's command line. All of it still goes to lld.

use crate::arguments::{prefixed, strip_prefix};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

const SYMBOL_LISTS: [&str; 6] = [
    "version-script",
    "dynamic-list",
    "export-dynamic-symbol-list",
    "retain-symbols-file",
    "symbol-ordering-file",
    "call-graph-ordering-file",
];

#[derive(Debug, Default)]
pub struct LinkLine {
    pub words: Vec<OsString>,
    pub output: PathBuf,
    pub sysroot: Option<PathBuf>,
    pub relocatable: bool,
    pub shared: bool,
    pub position_independent: bool,
    /// The optimiser's level, where the line gives one.
    pub level: Option<u8>,
    /// What the line tells lld's own code generator, in llc's spelling.
    pub codegen_flags: Vec<OsString>,
    /// The words that are files, each with whether it is only loaded on demand, as after `--start-lib`.
    pub files: Vec<(PathBuf, bool)>,
    /// Those that are only bytes, after `--format=binary`.
    pub data_files: Vec<OsString>,
    pub wrapped: Vec<OsString>,
    /// The entry points and `--defsym` assignments.
    pub expressions: Vec<OsString>,
    /// Files that list symbols, but are no linker scripts.
    pub symbol_lists: Vec<OsString>,
    /// Where lld writes about its inputs.
    pub listings: Vec<PathBuf>,
    pub dependency_file: Option<PathBuf>,
    /// Whether the link-time optimiser's debug information is split.
    pub splits_debug_information: bool,
    pub threads: Option<usize>,
    pub execute_only: bool,
    pub remaps_inputs: bool,
}

impl LinkLine {
    pub fn read(words: Vec<OsString>) -> Self {
        let mut line = Self { output: "a.out".into(), ..Self::default() };
        let (mut pie, mut on_demand, mut is_data) = (false, false, false);
        let mut rest = words.iter().map(OsString::as_os_str);
        while let Some(word) = rest.next() {
            // lld takes most long options with one dash or two.
            let Some(option) = strip_prefix(word, "--").or(strip_prefix(word, "-")) else {
                line.files.extend(Path::new(word).is_file().then(|| (word.into(), on_demand)));
                line.data_files.extend(is_data.then(|| word.into()));
                continue;
            };
            let mut value_of = |names: &[&str]| {
                names.iter().find_map(|name| match strip_prefix(option, name) {
                    Some(after) if after.is_empty() => rest.next(),
                    after => strip_prefix(after?, "="),
                })
            };
            if let Some(path) = value_of(&["o", "output"]) {
                line.output = path.into();
            } else if let Some(path) = value_of(&["sysroot"]) {
                line.sysroot = Some(path.into());
            } else if let Some(format) = value_of(&["b", "format"]) {
                is_data = format == "binary";
            } else if let Some(name) = value_of(&["wrap"]) {
                line.wrapped.push(name.into());
            } else if let Some(text) = value_of(&["defsym", "e", "entry", "init", "fini"]) {
                line.expressions.push(text.into());
            } else if let Some(path) = value_of(&SYMBOL_LISTS) {
                line.symbol_lists.push(path.into());
            } else if let Some(path) = value_of(&["Map", "why-extract", "print-archive-stats"]) {
                line.listings.push(path.into());
            } else if let Some(path) = value_of(&["dependency-file"]) {
                line.dependency_file = Some(path.into());
            } else if let Some(count) = value_of(&["threads"]) {
                line.threads = count.to_str().and_then(|digits| digits.parse().ok());
            } else if value_of(&["remap-inputs", "remap-inputs-file"]).is_some() {
                line.remaps_inputs = true;
            } else if let Some(flag) = value_of(&["mllvm"]) {
                line.codegen_flags.push(flag.into());
            } else if let Some(flag) = value_of(&["plugin-opt"]) {
                line.read_plugin_option(flag);
            } else if let Some(level) = strip_prefix(option, "lto-O") {
                line.read_level(level);
            }
            match option.to_str().unwrap_or_default() {
                "r" | "relocatable" => line.relocatable = true,
                "shared" | "Bshareable" => line.shared = true,
                "execute-only" => line.execute_only = true,
                "no-execute-only" => line.execute_only = false,
                "pie" | "pic-executable" => pie = true,
                "no-pie" | "no-pic-executable" => pie = false,
                "start-lib" => on_demand = true,
                "end-lib" => on_demand = false,
                _ => {}
            }
        }
        Self { position_independent: pie || line.shared || line.relocatable, words, ..line }
    }

    /// The line with `objects` before every input but the start files. There their definitions win as they did in
    /// bitcode, and their constructors run after the C library's.
    pub fn with_objects(&self, objects: &[PathBuf]) -> Vec<OsString> {
        let is_start_file = |word: &OsString| {
            let name = Path::new(word).file_name().unwrap_or_default().to_string_lossy();
            name.ends_with(".o") && (name.starts_with("crtbegin") || name.starts_with("clang_rt.crtbegin"))
        };
        let (before, after) =
            self.words.split_at(self.words.iter().position(is_start_file).map_or(0, |index| index + 1));
        [before, &objects.iter().map(OsString::from).collect::<Vec<_>>(), after].concat()
    }

    fn read_plugin_option(&mut self, flag: &OsStr) {
        if let Some(level) = strip_prefix(flag, "O") {
            self.read_level(level);
        } else if strip_prefix(flag, "dwo_dir=").is_some() {
            self.splits_debug_information = true;
        } else if strip_prefix(flag, "mcpu=").is_some() {
            self.codegen_flags.push(prefixed("-", flag));
        } else if strip_prefix(flag, "-").is_some() {
            self.codegen_flags.push(flag.into());
        }
    }

    fn read_level(&mut self, level: &OsStr) {
        self.level = level.to_str().and_then(|digits| digits.parse().ok());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(line: &str) -> LinkLine {
        LinkLine::read(line.split(' ').map(OsString::from).collect())
    }

    #[test]
    fn options_are_read_in_each_spelling() {
        let line =
            read("-pie -o a --output=b --oformat=elf -plugin-opt=O3 -plugin-opt=mcpu=x -mllvm -y -plugin-opt -z");
        assert_eq!((line.output.to_str(), line.level, line.position_independent), (Some("b"), Some(3), true));
        assert_eq!(line.codegen_flags, ["-mcpu=x", "-y", "-z"]);
        assert!(!read("-pie --no-pie -rpath x").position_independent);
    }

    #[test]
    fn the_hardened_object_follows_the_start_files() {
        assert_eq!(
            read("crti.o x/crtbeginS.o a.o").with_objects(&["h".into()]),
            ["crti.o", "x/crtbeginS.o", "h", "a.o"]
        );
        assert_eq!(read("a.o").with_objects(&["h".into()]), ["h", "a.o"]);
    }
}
