//! Modules that look odd, and must be read all the same.

use crate::program;
use anyhow::Result;
use colorstack_reports::Classification;
use colorstack_testsuite::{Protect, Run, Scratch, command};
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Command;

const PAIR: &str = "define void @f() {\n  %pair = alloca { i8, i64, ptr }\n  ret void\n}\n";

fn classify(inputs: &[&Path]) -> Result<Classification> {
    Ok(Classification::from_json(&command("colorstack-analyze").args(inputs).args(["--report", "json"]).succeed()?)?)
}

fn only_size(classification: &Classification) -> Option<u64> {
    classification.functions[0].allocations[0].size
}

#[test]
fn text_as_editors_save_it() -> Result<()> {
    let scratch = Scratch::new()?;
    let module = program(&scratch)?;
    let text = Command::new("llvm-dis-19").arg(&module).args(["-o", "-"]).succeed()?;
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let wide: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let expected = classify(&[&module])?.functions;
    for bytes in [windows.into_bytes(), wide] {
        assert_eq!(classify(&[&scratch.write("saved.ll", bytes)?])?.functions, expected);
    }
    Ok(())
}

#[test]
fn paths_and_names_that_are_not_utf8() -> Result<()> {
    let scratch = Scratch::new()?;
    let module = scratch.dir().join(OsStr::from_bytes(b"caf\xe9.ll"));
    let text = r#"source_filename = "caf\E9.c"
        @"g\E9" = global ptr null, section "s\E9"
        define void @"f\E9"(ptr %"p\E9") {
        "b\E9":
          %"a\E9" = alloca i8
          store ptr %"a\E9", ptr @"g\E9"
          call void asm "// \E9", ""()
          ret void
        }"#;
    fs::write(&module, text)?;
    command("colorstack-verify").arg(scratch.harden(&module, Protect::All)?).succeed()?;
    assert_eq!(only_size(&classify(&[&module])?), Some(1));
    Ok(())
}

#[test]
fn the_layout_is_the_one_that_llc_would_use() -> Result<()> {
    let scratch = Scratch::new()?;
    for (header, size) in [
        ("", 24),
        ("target triple = \"i686-pc-linux-gnu\"", 16),
        ("target triple = \"armv7-linux-gnueabihf\"", 24),
        ("target triple = \"aarch64-linux-gnu\"\ntarget datalayout = \"e-p:32:32-i64:32\"", 24),
        ("target triple = \"abacus\"\ntarget datalayout = \"e-p:16:8-i64:8\"", 11),
    ] {
        let classification = classify(&[&scratch.write("pair.ll", format!("{header}\n{PAIR}"))?])?;
        assert_eq!(only_size(&classification), Some(size), "{header}");
        assert!(!header.is_empty() || classification.target == "aarch64-unknown-linux-gnu");
    }
    Ok(())
}

#[test]
fn linking_keeps_functions_that_nothing_calls() -> Result<()> {
    let scratch = Scratch::new()?;
    let define = |linkage, name| format!("define {linkage} void @{name}() {{\n  %a = alloca i8\n  ret void\n}}\n");
    let text = define("internal", "local") + &define("linkonce_odr", "shared");
    let first = scratch.write("first.ll", format!("target triple = \"aarch64-linux-gnu\"\n{text}"))?;
    let last = define("linkonce_odr", "inline") + &define("private", "hidden");
    let second = scratch.write("second.ll", format!("target triple = \"arm64-pc-linux-gnu\"\n{text}{last}"))?;
    let functions = classify(&[&first, &second])?.functions;
    let mut names: Vec<_> = functions.iter().filter_map(|function| function.name.split('.').next()).collect();
    names.sort();
    assert_eq!(names, ["hidden", "inline", "local", "local", "shared"]);
    assert!(functions.iter().all(|function| function.allocations.len() == 1));
    Ok(())
}

#[test]
fn typed_pointers_of_clang_14() -> Result<()> {
    let scratch = Scratch::new()?;
    let text = "declare void @llvm.memset.p0i8.i64(i8* nocapture, i8, i64, i1) argmemonly
        define void @f() {
          %words = alloca [4 x i32]
          %bytes = bitcast [4 x i32]* %words to i8*
          call void @llvm.memset.p0i8.i64(i8* %bytes, i8 0, i64 16, i1 false)
          ret void
        }";
    let classification = classify(&[&scratch.write("typed.ll", text)?])?;
    assert_eq!(classification.functions[0].allocations[0].class, colorstack_reports::Class::Safe);
    Ok(())
}

#[test]
fn broken_debug_info_is_dropped() -> Result<()> {
    let scratch = Scratch::new()?;
    let text = "!llvm.dbg.cu = !{!0}\n!llvm.module.flags = !{!0}\n!0 = !{i32 2, !\"Debug Info Version\", i32 3}\n";
    assert_eq!(only_size(&classify(&[&scratch.write("debug.ll", [PAIR, text].concat())?])?), Some(24));
    Ok(())
}

#[test]
fn bitcode_for_darwin_and_from_a_pipe() -> Result<()> {
    let scratch = Scratch::new()?;
    let text = scratch.write("darwin.ll", format!("target triple = \"arm64-apple-macosx14.0.0\"\n{PAIR}"))?;
    let mut pipeline = Command::new("sh");
    pipeline.args(["-c", "llvm-as-19 \"$1\" -o - | \"$0\" /dev/stdin --report json"]);
    let json = pipeline.arg(colorstack_testsuite::command_path("colorstack-analyze")).arg(text).succeed()?;
    assert_eq!(only_size(&Classification::from_json(&json)?), Some(24));
    Ok(())
}
