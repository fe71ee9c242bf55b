//! Tells what a file is from its bytes, without LLVM.

use super::{EMIT_BITCODE, Fault, LLVM_RELEASE, bitstream, excerpt};
use crate::newer;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Bitcode,
    Text,
}

/// Refuses what is plainly not IR, and bitcode that is cut short or too new.
pub fn recognise(bytes: &[u8]) -> Result<Format, Fault> {
    refuse_foreign(bytes)?;
    if !bitstream::is_bitcode(bytes) {
        return Ok(Format::Text);
    }
    let outline = bitstream::outline(bytes);
    if let Some(release) = outline.producer.as_deref().and_then(|producer| producer.strip_prefix("LLVM")) {
        refuse_newer(release)?;
    }
    if let Some(damage) = outline.damage {
        return Err(Fault::new(format!("the bitcode is {damage}"), "copy or compile it again"));
    }
    if outline.modules > 1 {
        let remedy = "give each in a file of its own, and compile without -fsplit-lto-unit";
        return Err(Fault::new(format!("the file holds {} modules", outline.modules), remedy));
    }
    Ok(Format::Bitcode)
}

/// The major release of the LLVM that wrote this bitcode.
pub fn writing_release(bytes: &[u8]) -> Option<u32> {
    let producer = bitstream::is_bitcode(bytes).then(|| bitstream::outline(bytes).producer)??;
    major_version(producer.strip_prefix("LLVM")?)
}

/// How much of a file [`refuse_foreign`] looks at.
pub(super) const SAMPLE_BYTES: u64 = 4096;

pub(super) fn refuse_foreign(bytes: &[u8]) -> Result<(), Fault> {
    const UNPACK: &str = "unpack it and give the .bc or .ll file";
    const JOIN: &str = "if it holds bitcode, join its members with `llvm-link-19 FILE -o FILE.bc`";
    const SIGNATURES: &[(&[u8], &str, &str)] = &[
        (b"\x7fELF", "a native (ELF) object or program", EMIT_BITCODE),
        (b"\xcf\xfa\xed\xfe", "a native (Mach-O) object or program", EMIT_BITCODE),
        (b"\xca\xfe\xba\xbe", "a native (Mach-O) object or program", EMIT_BITCODE),
        (b"\x64\x86", "a native (COFF) object", EMIT_BITCODE),
        (b"\x64\xaa", "a native (COFF) object", EMIT_BITCODE),
        (b"MZ", "a native (PE) program", EMIT_BITCODE),
        (b"\0asm", "a WebAssembly module", EMIT_BITCODE),
        (b"CPCH", "a precompiled header", EMIT_BITCODE),
        (b"!<arch>\n", "an archive", JOIN),
        (b"!<thin>\n", "an archive", JOIN),
        (b"\x1f\x8b", "a gzip file", UNPACK),
        (b"\xfd7zXZ", "an xz file", UNPACK),
        (b"\x28\xb5\x2f\xfd", "a zstd file", UNPACK),
        (b"PK\x03\x04", "a zip file", UNPACK),
    ];
    if bytes.is_empty() {
        return Err(Fault::new("the file is empty", EMIT_BITCODE));
    }
    if let Some((_, kind, remedy)) = SIGNATURES.iter().find(|(signature, ..)| bytes.starts_with(signature)) {
        return Err(Fault::new(format!("this is {kind}, not LLVM IR"), *remedy));
    }
    let wide_text = bytes.starts_with(b"\xff\xfe") || bytes.starts_with(b"\xfe\xff");
    if !wide_text && !bitstream::is_bitcode(bytes) && bytes.iter().take(SAMPLE_BYTES as usize).any(|&byte| byte == 0) {
        return Err(Fault::new("this is binary data, but not LLVM bitcode", EMIT_BITCODE));
    }
    Ok(())
}

/// `release` starts with a version, such as `22.1.2`.
pub(super) fn refuse_newer(release: &str) -> Result<(), Fault> {
    let Some(major) = major_version(release).filter(|&major| major > LLVM_RELEASE) else { return Ok(()) };
    let (release, newest) = (excerpt(release, 1), newer::RELEASE);
    Err(if newer::is_needed_for(major) {
        let cause = format!(
            "written by LLVM {release}, and colorstack reads LLVM {LLVM_RELEASE} and older without its build for LLVM {newest}"
        );
        Fault::new(cause, format!("{}, or compile with clang-{LLVM_RELEASE}", newer::REMEDY))
    } else {
        let cause = format!("written by LLVM {release}, and colorstack reads LLVM {newest} and older");
        Fault::new(cause, format!("compile it with clang-19, or another compiler that is built on LLVM 14 to {newest}"))
    })
}

pub(super) fn major_version(release: &str) -> Option<u32> {
    release.split('.').next()?.parse().ok()
}
