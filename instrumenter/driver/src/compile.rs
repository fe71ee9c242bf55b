//! `colorstack-cc` and `colorstack-c++`.

use super::arguments::{join, prefixed};
use super::options::{CommandLine, VARIABLE};
use super::{conclude, record, tools};
use anyhow::{Context, Result, bail};
use colorstack_llvm::load::writing_release;
use colorstack_llvm::record::{PLUGIN, REQUEST_VARIABLE};
use rustix::fs::{MemfdFlags, memfd_create};
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::Write;
use std::os::fd::IntoRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::ExitCode;

/// Recorded in bitcode for -flto that was compiled without optimisation, since a link line often has no `-O` to say so.
pub(super) const UNOPTIMISED: &str = "colorstack-cc -O0";

/// Arguments of more bytes than this reach clang in a response file.
const LONGEST_COMMAND_LINE: usize = 100_000;

/// clang's options whose next word may look like an option of clang's own.
const FORWARDING: [&str; 7] = ["-Xlinker", "-Xclang", "-Xassembler", "-Xpreprocessor", "-Xanalyzer", "-mllvm", "-o"];

/// Sanitizers that move the stack, tag it, or look up shadow memory by an untagged address.
const CLASHING_SANITIZERS: [&str; 9] =
    ["address", "hwaddress", "memory", "thread", "type", "dataflow", "memtag", "memtag-stack", "safe-stack"];

#[derive(Clone, Copy)]
pub enum Language {
    C,
    Cxx,
}

pub fn main(language: Language) -> ExitCode {
    match language {
        Language::C => conclude("colorstack-cc", compile("clang")),
        Language::Cxx => conclude("colorstack-c++", compile("clang++")),
    }
}

fn compile(clang: &str) -> Result<()> {
    let line = CommandLine::read()?;
    tools::check_release(&line.options)?;
    let request = Request::read(line.theirs);
    request.check()?;
    let mut clang = tools::llvm(clang);
    clang.env(VARIABLE, join(&line.ours));

    let mut ours =
        Vec::from(["--target=aarch64-linux-gnu", "--start-no-unused-arguments", "-fuse-ld=lld"].map(OsString::from));
    ours.push(prefixed("--ld-path=", tools::sibling("colorstack-ld")));
    if request.assembly {
        // The builds that ask for assembly go on to read or change it.
    } else if request.links_whole() {
        ours.extend(request.flags_for_whole_link().into_iter().map(OsString::from));
    } else if !request.emits_ir {
        ours.push(prefixed("-fpass-plugin=", inherited_file(PLUGIN)?));
        clang.env(REQUEST_VARIABLE, inherited_file(&record::request(&request.kept))?);
    }
    let mut arguments = [ours, vec!["--end-no-unused-arguments".into()], request.kept].concat();
    if arguments.iter().map(|word| word.len() + 1).sum::<usize>() > LONGEST_COMMAND_LINE {
        arguments = vec![prefixed("@", inherited_file(join(&arguments).as_bytes())?)];
    }
    Err(clang.args(arguments).exec()).with_context(|| tools::cannot_start(&clang))
}

/// The path of a file in memory that clang inherits, so that nothing is left to remove after it.
fn inherited_file(content: &[u8]) -> Result<String> {
    let make = || {
        let mut file = File::from(memfd_create("colorstack", MemfdFlags::empty())?);
        file.write_all(content)?;
        let path = format!("/proc/self/fd/{}", file.into_raw_fd());
        fs::metadata(&path).map(|_| path)
    };
    make().context("cannot hand a file to clang through /proc/self/fd (mount /proc, or compile with -flto)")
}

/// What the user's arguments ask for, as far as it matters here.
#[derive(Default)]
struct Request {
    /// The arguments, without those that would keep the program from the hardening linker.
    kept: Vec<OsString>,
    /// The inputs that clang reads as bitcode.
    modules: Vec<OsString>,
    target: String,
    lto: bool,
    has_whole_vtables: bool,
    assembly: bool,
    objects: bool,
    emits_ir: bool,
    only_bitcode: bool,
    optimised: bool,
    records_command_line: bool,
    sanitizers: Vec<String>,
}

impl Request {
    /// Refuses what cannot work.
    fn check(&self) -> Result<()> {
        for module in self.modules.iter().filter(|module| Path::new(module).is_file()) {
            tools::check_writer(module, fs::read(module).ok().and_then(|bytes| writing_release(&bytes)))?;
        }
        if let Some(name) = self.sanitizers.iter().find(|name| CLASHING_SANITIZERS.contains(&name.as_str())) {
            bail!("-fsanitize={name} cannot work on a tagged stack; drop it, or make this build with plain clang");
        }
        if self.target.contains("android") {
            bail!(
                "the target {} cannot work: the runtime is written for glibc, and Android has another C library and \
                 gives tags to its heap; build for aarch64-linux-gnu, or with plain clang",
                self.target
            );
        }
        Ok(())
    }

    /// Whether the files are left to the link-time optimiser.
    fn links_whole(&self) -> bool {
        self.lto || self.has_whole_vtables || self.checks_control_flow()
    }

    fn checks_control_flow(&self) -> bool {
        self.sanitizers.iter().any(|name| name.starts_with("cfi"))
    }

    fn flags_for_whole_link(&self) -> Vec<&'static str> {
        let mut flags = vec!["-flto=full"];
        // With native code beside the bitcode, any `ar` or `nm` reads an object, and a probe's bad `asm` fails.
        // clang cannot generate code for CFI before the link.
        if self.objects && !self.emits_ir && !self.only_bitcode && !self.checks_control_flow() {
            flags.push("-ffat-lto-objects");
        }
        if !self.optimised && !self.records_command_line {
            flags.extend(["-Xclang", "-record-command-line", "-Xclang", UNOPTIMISED]);
        }
        flags
    }

    fn read(given: Vec<OsString>) -> Self {
        let mut request = Self::default();
        let mut words = given.into_iter().peekable();
        while let Some(word) = words.next() {
            let text = word.to_string_lossy();
            let (name, value) = text.split_once('=').unwrap_or((&text, ""));
            match name {
                // Given both, clang would write native code alone.
                "-ffat-lto-objects" | "-fno-fat-lto-objects" => {
                    request.only_bitcode = name.starts_with("-fno");
                    continue;
                }
                "-flto" | "-fno-lto" => {
                    request.lto = name == "-flto";
                    continue;
                }
                "-funified-lto" | "-fuse-ld" | "--ld-path" => continue,
                "-fwhole-program-vtables" | "-fvirtual-function-elimination" => request.has_whole_vtables = true,
                "--target" => request.target = value.into(),
                "-target" => request.target = words.peek().map_or("".into(), |next| next.to_string_lossy()).into(),
                // libtool asks for the linker by this name, and the host's own cannot read AArch64 objects.
                "-print-prog-name" | "--print-prog-name" if value == "ld" => {
                    request.kept.push("-print-prog-name=ld.lld".into());
                    continue;
                }
                _ if FORWARDING.contains(&&*text) => {
                    request.kept.extend([word].into_iter().chain(words.next()));
                    continue;
                }
                "-S" | "--assemble" => request.assembly = true,
                "-c" | "--compile" => request.objects = true,
                "-emit-llvm" => request.emits_ir = true,
                "-frecord-command-line" | "-frecord-gcc-switches" => request.records_command_line = true,
                "-fsanitize" => request.sanitizers.extend(value.split(',').map(String::from)),
                "-fno-sanitize" => {
                    request.sanitizers.retain(|on| value.split(',').all(|off| off != on && off != "all"))
                }
                "--optimize" => request.optimised = value != "0",
                _ if name.starts_with("-O") && !name.starts_with("-Obj") => request.optimised = name != "-O0",
                _ if text.ends_with(".bc") && !text.starts_with('-') => request.modules.push(word.clone()),
                _ => {}
            }
            request.kept.push(word);
        }
        request
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(line: &str) -> Request {
        Request::read(line.split(' ').map(OsString::from).collect())
    }

    #[test]
    fn nothing_keeps_a_program_from_the_hardening_linker() {
        assert_eq!(
            read("-fno-lto a.c -flto=thin -fuse-ld=gold --ld-path=ld -flto-jobs=2").kept,
            ["a.c", "-flto-jobs=2"]
        );
    }

    #[test]
    fn forwarded_words_are_not_clangs() {
        let request = read("-Xlinker -S -Xlinker -O1");
        assert!(!request.assembly && !request.optimised);
        assert_eq!(request.kept.len(), 4);
    }

    #[test]
    fn the_last_flag_decides() {
        assert!(read("-O0 -Os").optimised && !read("-O2 -O0").optimised);
        assert!(read("-fno-lto -flto=thin").links_whole() && !read("-flto -fno-lto").links_whole());
        assert_eq!(read("-fsanitize=address,undefined -fno-sanitize=address").sanitizers, ["undefined"]);
    }
}
