//! Reads, verifies and links the input files. The analyzer, the instrumenter and the verifier see the same module.
//!
//! LLVM's readers trust their input, so a file is first recognised without LLVM (`format`), then parsed under a
//! guard that turns a crash into a message (`guard`), then measured (`nesting`), and only then verified and linked.

mod bitstream;
mod format;
mod guard;
mod handover;
mod inline;
mod link;
mod nesting;
#[doc(hidden)]
pub mod parts;
mod target;
mod text;

#[doc(hidden)]
pub use format::writing_release;
pub use format::{Format, recognise};
#[doc(hidden)]
pub use handover::hand_over_as;

use crate::ir::{self, whole};
use crate::newer;
use guard::Guard;
use handover::Handover;
use inkwell::context::Context;
use inkwell::module::Module;
use sha2::{Digest, Sha256};
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

/// The most bytes that the inputs may hold together.
pub const MAX_INPUT_BYTES: u64 = 2 << 30;
/// How deeply types, and constants, may nest.
pub const MAX_NESTING: u32 = 1024;
/// How many structs and arrays one type may hold, with an array's element counted once.
pub const MAX_TYPE_PARTS: u32 = 1 << 22;
/// The longest chain of metadata nodes.
pub const MAX_METADATA_DEPTH: u32 = 20_000;
/// The release of LLVM that reads the inputs.
pub const LLVM_RELEASE: u32 = ir::release::RELEASE;

/// The inputs, linked into one verified module that has a triple and a data layout.
pub struct Loaded<'ctx> {
    pub module: Module<'ctx>,
    /// SHA-256 over the input files, and over the release of LLVM if it is the newer one, in hexadecimal.
    pub hash: String,
}

#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}; {remedy}", file.display())]
pub struct LoadError {
    pub file: PathBuf,
    pub cause: String,
    pub remedy: String,
}

/// Links the files, in order, into one module.
///
/// When a corrupt file makes LLVM crash or run away, its state cannot be recovered: the process then prints the
/// error and ends with status 2. From the first call on, LLVM no longer verifies modules as it parses them.
pub fn load<'ctx>(context: &'ctx Context, paths: &[PathBuf]) -> Result<Loaded<'ctx>, LoadError> {
    let Some(last) = paths.last() else {
        return Err(Fault::new("no file was given", "name a .bc or .ll file").at(Path::new("input")));
    };
    whole::leave_verification_to_us();
    with_deep_stack(|| {
        let mut hasher = Sha256::new();
        // Releases may number a file's instructions differently, so a classification holds for one of them.
        if LLVM_RELEASE == newer::RELEASE {
            hasher.update(b"LLVM 22");
        }
        let (mut inputs, mut handover, mut total) = (Vec::new(), Handover::default(), 0);
        for (place, path) in paths.iter().enumerate() {
            let bytes =
                read(&Handover::source(place, path), MAX_INPUT_BYTES - total).map_err(|fault| fault.at(path))?;
            total += bytes.len() as u64;
            hasher.update((bytes.len() as u64).to_le_bytes());
            hasher.update(&bytes);
            handover.remember(place, path, &bytes);
            let _guard = Guard::new(path, total);
            inputs
                .push(Input { path, module: parse(context, path, bytes, &handover).map_err(|fault| fault.at(path))? });
        }
        let _guard = Guard::new(last, total);
        target::settle(&inputs)?;
        let module = link::link(context, inputs)?;
        inline::make_private(ir::Module::new(&module));
        Ok(Loaded { module, hash: format!("{:x}", hasher.finalize()) })
    })
}

/// Runs `work` on this thread, with a stack that is enough for LLVM to recurse over any module that [`load`] accepts.
pub fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 20, 256 << 20, work)
}

struct Input<'path, 'ctx> {
    path: &'path Path,
    module: Module<'ctx>,
}

/// What is wrong with a file, before its name is known.
#[derive(Debug, PartialEq)]
pub struct Fault {
    pub cause: String,
    pub remedy: String,
}

impl Fault {
    fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { cause: cause.into(), remedy: remedy.into() }
    }

    fn at(self, file: &Path) -> LoadError {
        LoadError { file: file.to_owned(), cause: self.cause, remedy: self.remedy }
    }
}

const COMPILE_AGAIN: &str = "compile it again";
const EMIT_BITCODE: &str = "compile the source with `clang-19 -emit-llvm -c` and give the .bc file";

fn read(path: &Path, limit: u64) -> Result<Vec<u8>, Fault> {
    let unreadable = |error: std::io::Error| match error.kind() {
        ErrorKind::NotFound => Fault::new("there is no such file", "check the path"),
        ErrorKind::IsADirectory => Fault::new("this is a directory", "name the .bc or .ll files in it"),
        _ => Fault::new(format!("cannot be read: {error}"), "check the path and its permissions"),
    };
    let too_large = || {
        let cause = format!("the input is larger than the limit of {} GiB", MAX_INPUT_BYTES >> 30);
        Fault::new(cause, "give bitcode in place of text, or compile it with less debug info")
    };
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > limit {
        return Err(too_large());
    }
    // A device or a pipe has no size, so look at the start before reading on.
    let mut bytes = Vec::new();
    (&file).take(format::SAMPLE_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
    format::refuse_foreign(&bytes)?;
    bytes.reserve_exact((size as usize).saturating_sub(bytes.len()) + 1);
    (&file).take((limit + 1).saturating_sub(bytes.len() as u64)).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

fn parse<'ctx>(
    context: &'ctx Context,
    path: &Path,
    bytes: Vec<u8>,
    handover: &Handover,
) -> Result<Module<'ctx>, Fault> {
    if writing_release(&bytes).is_some_and(newer::is_needed_for) {
        handover.attempt()?;
    }
    if recognise(&bytes)? == Format::Bitcode {
        return check(parse_bitcode(context, bytes)?, invalid);
    }
    let mut source = text::decode(bytes);
    text::check(&source)?;
    let parsed = whole::parse(context, &mut source);
    // Text need not say who wrote it, so the newer build gets its turn when this one's LLVM has refused it.
    let refused = |fault| handover.attempt().and_then(|()| text::refuse_newer(&source)).err().unwrap_or(fault);
    let module = parsed.map_err(|message| refused(text::explain(path, &source, &message)))?;
    check(module, |message| refused(invalid(message)))
}

fn parse_bitcode(context: &Context, mut bytes: Vec<u8>) -> Result<Module<'_>, Fault> {
    whole::parse(context, &mut bytes).map_err(|message| {
        let message = message.strip_prefix("program: error: ").unwrap_or(&message);
        let message = message.split_once(" (Producer: ").map_or(message, |(cause, _)| cause);
        Fault::new(format!("the bitcode is corrupt ({})", excerpt(message, 1)), COMPILE_AGAIN)
    })
}

/// `refused` explains a message of LLVM's verifier.
fn check(module: Module<'_>, refused: impl FnOnce(String) -> Fault) -> Result<Module<'_>, Fault> {
    nesting::check(ir::Module::new(&module))?;
    verify(&module).map_err(refused)?;
    Ok(module)
}

fn invalid(message: String) -> Fault {
    Fault::new(format!("the IR is invalid: {message}"), COMPILE_AGAIN)
}

/// Like llc, goes on without debug info that is broken or of another version.
fn verify(module: &Module) -> Result<(), String> {
    if !whole::has_current_debug_info(module) {
        module.strip_debug_info();
    }
    let mut verdict = module.verify();
    if verdict.is_err() && module.strip_debug_info() {
        verdict = module.verify();
    }
    verdict.map_err(|message| excerpt(&String::from_utf8_lossy(message.to_bytes()), 2))
}

/// The first lines of one of LLVM's messages, which may quote any amount of the file, as one printable line.
fn excerpt(message: &str, lines: usize) -> String {
    const MAX_CHARACTERS: usize = 240;
    let lines =
        message.lines().map(|line| line.trim().trim_end_matches('!')).filter(|line| !line.is_empty()).take(lines);
    let joined = lines.collect::<Vec<_>>().join(": ");
    let mut shown: String = joined.chars().take(MAX_CHARACTERS).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if joined.chars().nth(MAX_CHARACTERS).is_some() {
        shown.push_str("...");
    }
    shown
}
