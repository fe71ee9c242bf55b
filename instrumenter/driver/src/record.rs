//! What a compiler asks its plugin to record in an object: the flags that the IR does not carry, and where the
//! assembler looks for files.

use crate::arguments::{join, split, strip_prefix};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::{env, fs};

/// The `-f` and `-fno-` flags that act after the optimiser, by the start of their names.
const BACK_END: [&str; 32] = [
    "PIC",
    "PIE",
    "pic",
    "pie",
    "addrsig",
    "align-loops",
    "asynchronous-unwind-tables",
    "basic-block-address-map",
    "basic-block-sections=all",
    "basic-block-sections=labels",
    "binutils-version=",
    "builtin",
    "data-sections",
    "debug-default-version=",
    "debug-types-section",
    "dwarf-directory-asm",
    "emulated-tls",
    "exceptions",
    "force-dwarf-frame",
    "freestanding",
    "function-sections",
    "global-isel",
    "separate-named-sections",
    "split-machine-functions",
    "stack-size-section",
    "unique-basic-block-section-names",
    "unique-section-names",
    "unwind-tables",
    "use-init-array",
    "veclib=",
    "xray-function-index",
    "zero-initialized-in-bss",
];

/// These only start like the `-m` and `-g` flags.
const OTHERS: [&str; 6] = ["-meabi", "-mthread-model", "-module-", "-mmlir", "-gcc-", "-gen-"];

/// The plugin's input, for clang's arguments.
pub fn request(arguments: &[OsString]) -> Vec<u8> {
    let arguments = &[configured(arguments), arguments.to_vec()].concat();
    let lines = [join(&back_end_flags(arguments))].into_iter().chain(assembler_search_path(arguments));
    lines.map(|line| line.as_bytes().to_vec()).collect::<Vec<_>>().join(&0)
}

/// The words of the configuration files that are named by their paths.
fn configured(arguments: &[OsString]) -> Vec<OsString> {
    let words: Vec<_> = arguments.iter().map(OsString::as_os_str).collect();
    let files = values_of(&words, "--config");
    let texts = files.iter().filter_map(|file| fs::read(strip_prefix(file, "=").unwrap_or(file)).ok());
    let text = texts.collect::<Vec<_>>().join(&b'\n');
    text.split(|&byte| byte == b'\n').filter(|line| !line.trim_ascii().starts_with(b"#")).flat_map(split).collect()
}

/// Those of clang's arguments that matter to its code generator and assembler. None makes it run or write a file.
pub fn back_end_flags(arguments: &[OsString]) -> Vec<OsString> {
    let (mut kept, mut words) = (Vec::new(), arguments.iter().filter_map(|word| word.to_str()));
    while let Some(word) = words.next() {
        match word {
            "-mllvm" | "-Xassembler" => {
                let value = words.next().filter(|value| is_harmless(value));
                kept.extend(value.into_iter().flat_map(|value| [word.into(), value.into()]));
            }
            _ if word.starts_with("-X") || word == "-o" => _ = words.next(),
            _ if is_for_back_end(word) => kept.push(word.into()),
            _ => {}
        }
    }
    kept
}

fn is_for_back_end(word: &str) -> bool {
    if let Some(name) = word.strip_prefix("-fno-").or(word.strip_prefix("-f")) {
        return BACK_END.iter().any(|start| name.starts_with(start));
    }
    if let Some(values) = word.strip_prefix("-Wa,").or(word.strip_prefix("-mllvm=")) {
        return values.split(',').all(is_harmless);
    }
    let is_other = word.starts_with("-Obj") || OTHERS.iter().any(|start| word.starts_with(start));
    ["-O", "--optimize", "-m", "-g"].iter().any(|start| word.starts_with(start)) && !is_other
}

/// Whether a word for LLVM or the assembler names no file, and loads none.
fn is_harmless(value: &str) -> bool {
    let name = value.trim_start_matches('-').split('=').next().unwrap_or_default();
    !value.contains(['/', '@'])
        && !["load", "file", "output", "dir"].iter().any(|part| name.split('-').any(|it| it.starts_with(part)))
}

/// In the order in which clang hands them to the assembler.
fn assembler_search_path(arguments: &[OsString]) -> Vec<OsString> {
    let (mut assemblers, mut own, mut words) = (Vec::new(), Vec::new(), arguments.iter().map(OsString::as_os_str));
    while let Some(word) = words.next() {
        match strip_prefix(word, "-Wa,") {
            Some(values) => assemblers.extend(values.as_bytes().split(|&byte| byte == b',').map(OsStr::from_bytes)),
            None if word == "-Xassembler" => assemblers.extend(words.next()),
            None => own.push(word),
        }
    }
    let from_environment = env::var_os("CPATH").map(|list| env::split_paths(&list).map(OsString::from).collect());
    let [first, second] = [&assemblers, &own].map(|words| values_of(words, "-I"));
    [first, second, from_environment.unwrap_or_default(), values_of(&own, "-iquote"), values_of(&own, "-isystem")]
        .concat()
}

fn values_of(arguments: &[&OsStr], option: &str) -> Vec<OsString> {
    let (mut values, mut words) = (Vec::new(), arguments.iter());
    while let Some(word) = words.next() {
        match strip_prefix(word, option) {
            Some(joined) if joined.is_empty() => values.extend(words.next().map(OsString::from)),
            joined => values.extend(joined.map(OsString::from)),
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(line: &str) -> Vec<OsString> {
        line.split(' ').map(OsString::from).collect()
    }

    #[test]
    fn only_the_back_ends_flags_are_recorded() {
        let wanted = "-O2 -g3 -fPIC -fno-addrsig -march=armv8-a+crc -mllvm -align-all-blocks=2 -Wa,--noexecstack";
        let others = "a.c -o -g.o -DX -Wall -Xlinker -m -fprofile-use=p -ftime-trace -gcc-toolchain /opt -Wa,-I/src";
        assert_eq!(back_end_flags(&words(&format!("{others} {wanted}"))), words(wanted));
    }

    #[test]
    fn a_record_cannot_make_the_link_run_or_write_a_file() {
        let line = "-fpass-plugin=a.so -Xclang -load -mllvm -load=a.so -mllvm=-info-output-file=b -Wa,@c @d -B.";
        assert_eq!(back_end_flags(&words(line)), [""; 0]);
    }

    #[test]
    fn the_assembler_searches_its_own_folders_first() {
        let found = assembler_search_path(&words("-isystem d -Ic -Wa,-Ia,-g -Xassembler -I -Xassembler b"));
        assert_eq!(found, ["a", "b", "c", "d"]);
    }
}
