//! The little that must be known of a linker's command line. All of it still goes to lld.

use crate::arguments::{prefixed, strip_prefix};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

#[derive(Debug, Default)]
pub struct LinkLine {
    pub words: Vec<OsString>,
    pub output: PathBuf,
    pub sysroot: Option<PathBuf>,
    pub relocatable: bool,
    pub position_independent: bool,
    /// The optimiser's level, where the line gives one.
    pub level: Option<u8>,
    /// What the line tells lld's own code generator, in llc's spelling.
    pub codegen_flags: Vec<OsString>,
    /// The words that are files, each with whether it is only loaded on demand, as after `--start-lib`.
    pub files: Vec<(PathBuf, bool)>,
}

impl LinkLine {
    pub fn read(words: Vec<OsString>) -> Self {
        let mut line = Self { output: "a.out".into(), ..Self::default() };
        let (mut pie, mut shared, mut on_demand) = (false, false, false);
        let mut rest = words.iter().map(OsString::as_os_str);
        while let Some(word) = rest.next() {
            // lld takes most long options with one dash or two.
            let Some(option) = strip_prefix(word, "--").or(strip_prefix(word, "-")) else {
                line.files.extend(Path::new(word).is_file().then(|| (word.into(), on_demand)));
                continue;
            };
            let mut value_of = |name: &str| match strip_prefix(option, name) {
                Some(after) if after.is_empty() => rest.next(),
                after => strip_prefix(after?, "="),
            };
            if let Some(path) = value_of("o").or_else(|| value_of("output")) {
                line.output = path.into();
            } else if let Some(path) = value_of("sysroot") {
                line.sysroot = Some(path.into());
            } else if let Some(flag) = value_of("mllvm") {
                line.codegen_flags.push(flag.into());
            } else if let Some(flag) = value_of("plugin-opt") {
                line.read_plugin_option(flag);
            } else if let Some(level) = strip_prefix(option, "lto-O") {
                line.read_level(level);
            }
            match option.to_str().unwrap_or_default() {
                "r" | "relocatable" => line.relocatable = true,
                "shared" | "Bshareable" => shared = true,
                "pie" | "pic-executable" => pie = true,
                "no-pie" | "no-pic-executable" => pie = false,
                "start-lib" => on_demand = true,
                "end-lib" => on_demand = false,
                _ => {}
            }
        }
        Self { position_independent: pie || shared || line.relocatable, words, ..line }
    }

    /// The line with `object` before every input but the start files. There its definitions win as they did in
    /// bitcode, and its constructors run after the C library's.
    pub fn with_object(&self, object: &Path) -> Vec<OsString> {
        let is_start_file = |word: &OsString| {
            let name = Path::new(word).file_name().unwrap_or_default().to_string_lossy();
            name.ends_with(".o") && (name.starts_with("crtbegin") || name.starts_with("clang_rt.crtbegin"))
        };
        let mut words = self.words.clone();
        words.insert(words.iter().position(is_start_file).map_or(0, |index| index + 1), object.into());
        words
    }

    fn read_plugin_option(&mut self, flag: &OsStr) {
        if let Some(level) = strip_prefix(flag, "O") {
            self.read_level(level);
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
        assert_eq!(read("crti.o x/crtbeginS.o a.o").with_object("h".as_ref()), ["crti.o", "x/crtbeginS.o", "h", "a.o"]);
        assert_eq!(read("a.o").with_object("h".as_ref()), ["h", "a.o"]);
    }
}
