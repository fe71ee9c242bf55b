//! Prepares textual IR for LLVM's parser, and explains why it was refused.

use super::format::{self, major_version};
use super::{EMIT_BITCODE, Fault, LLVM_RELEASE, MAX_NESTING, excerpt, nesting};
use crate::newer;
use std::path::Path;

/// Text of this release is first tried by the build that has it, so its age is never the fault.
const OLDEST_READER: u32 = 19;

/// Undoes what an editor or a shell may have done to the file. LLVM itself takes CRLF.
pub fn decode(mut bytes: Vec<u8>) -> Vec<u8> {
    let from_utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
        String::from_utf16_lossy(&units).into_bytes()
    };
    match bytes.as_slice() {
        [0xff, 0xfe, rest @ ..] => from_utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => from_utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, ..] => {
            bytes.drain(..3);
            bytes
        }
        _ => bytes,
    }
}

/// Refuses text without content, and brackets that would take LLVM's recursive parser too deep.
pub fn check(source: &[u8]) -> Result<(), Fault> {
    // A level of a packed struct opens two brackets, and a function's body and a call add some more.
    const MAX_BRACKETS: u32 = 2 * MAX_NESTING + 16;
    let mut bytes = source.iter();
    let mut depth = 0_u32;
    let mut has_content = false;
    while let Some(&byte) = bytes.next() {
        match byte {
            b';' => _ = bytes.find(|&&next| next == b'\n' || next == b'\r'),
            b'"' => _ = bytes.find(|&&next| next == b'"'),
            b'(' | b'[' | b'{' | b'<' if depth == MAX_BRACKETS => return Err(nesting::too_deep("types or constants")),
            b'(' | b'[' | b'{' | b'<' => depth += 1,
            b')' | b']' | b'}' | b'>' => depth = depth.saturating_sub(1),
            _ => {}
        }
        has_content |= byte != b';' && !byte.is_ascii_whitespace();
    }
    if has_content { Ok(()) } else { Err(Fault::new("the file is empty, but for blanks and comments", EMIT_BITCODE)) }
}

/// `message` is the parser's, of the form `program:LINE:COLUMN: error: WHAT`.
pub fn explain(path: &Path, source: &[u8], message: &str) -> Fault {
    let source = String::from_utf8_lossy(source);
    if let Some(fault) = other_language(path, &source) {
        return fault;
    }
    let release = clang_release(&source);
    let mut parts = message.splitn(5, ':').skip(1);
    let cause = match (parts.next(), parts.next(), parts.nth(1)) {
        (Some(line), Some(column), Some(what)) => {
            format!("the IR is invalid at line {line}, column {column}: {}", excerpt(what, 1))
        }
        _ => format!("the IR is invalid: {}", excerpt(message, 1)),
    };
    let remedy = match release.and_then(major_version) {
        Some(major) if major < OLDEST_READER => {
            format!("clang {major} wrote this text, and only bitcode carries over between releases: give the .bc file")
        }
        _ => "mend the line, or compile the file again".to_owned(),
    };
    Fault::new(cause, remedy)
}

/// Blames the compiler for text that could not be read, if it is too new.
pub fn refuse_newer(source: &[u8]) -> Result<(), Fault> {
    let source = String::from_utf8_lossy(source);
    if source.contains("rustc version ") && newer::is_needed_for(newer::RELEASE) {
        let cause = format!(
            "written by rustc, in a form that LLVM {LLVM_RELEASE} does not read, and there is no build for LLVM 22"
        );
        return Err(Fault::new(cause, newer::REMEDY));
    }
    clang_release(&source).map_or(Ok(()), format::refuse_newer)
}

fn other_language(path: &Path, source: &str) -> Option<Fault> {
    const C_EXTENSIONS: &[&str] = &["c", "h", "i", "C", "cc", "cpp", "cxx", "c++", "hh", "hpp", "ii"];
    const C_OPENINGS: &[&str] = &["#", "//", "/*", "int ", "void ", "static ", "typedef ", "struct ", "extern "];
    let extension = path.extension().and_then(|extension| extension.to_str()).unwrap_or_default();
    let start = source.trim_start();
    let (language, remedy) = if start.starts_with('{') {
        ("JSON", "give the program's .bc or .ll file here")
    } else if matches!(extension, "s" | "S") {
        ("assembly", EMIT_BITCODE)
    } else if C_EXTENSIONS.contains(&extension) || C_OPENINGS.iter().any(|opening| start.starts_with(opening)) {
        ("C or C++ source", "compile it with `clang-19 -emit-llvm -c` and give the .bc file, or use colorstack-cc")
    } else {
        return None;
    };
    Some(Fault::new(format!("this is {language}, not LLVM IR"), remedy))
}

/// The newest version in the module's `llvm.ident`.
fn clang_release(source: &str) -> Option<&str> {
    let releases = source.split("clang version ").skip(1).filter_map(|rest| rest.split([' ', '"']).next());
    releases.max_by_key(|release| major_version(release))
}
