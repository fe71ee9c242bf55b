//! Modules that grow in one way each.

use anyhow::{Result, anyhow};
use colorstack_testsuite::{Run, Scratch, corpus};
use inkwell::context::Context;
use inkwell::module::{Linkage, Module};
use std::fmt::Write;
use std::path::PathBuf;
use std::process::Command;

/// Each stage has five blocks.
const STAGES: usize = 2_000;
const CALL_DEPTH: usize = 3_000;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Shape {
    /// Branches, loops and locals in one function
    Blocks,
    /// A chain of calls that passes locals down
    Calls,
    /// Renamed copies of SQLite in one module
    Sqlite,
}

impl Shape {
    pub fn description(self) -> &'static str {
        match self {
            Self::Blocks => "blocks in one function",
            Self::Calls => "depth of calls",
            Self::Sqlite => "size of SQLite",
        }
    }

    pub fn module(self, scratch: &Scratch, size: usize) -> Result<PathBuf> {
        let (text, mut parts) = match self {
            Self::Blocks => (blocks(STAGES * size)?, Vec::new()),
            Self::Calls => (calls(CALL_DEPTH * size)?, Vec::new()),
            Self::Sqlite => {
                (main_of_copies(size)?, (0..size).map(|copy| renamed_sqlite(scratch, copy)).collect::<Result<_>>()?)
            }
        };
        parts.push(scratch.write("main.ll", format!("target triple = \"aarch64-unknown-linux-gnu\"\n{text}"))?);
        let module = scratch.path("module.bc");
        Command::new("llvm-link-19").arg("--suppress-warnings").args(parts).arg("-o").arg(&module).succeed()?;
        Ok(module)
    }
}

/// Each stage picks a pointer, counts, fills a local in a loop, and may leave by the one exit. Every eighth local escapes.
fn blocks(stages: usize) -> Result<String> {
    let mut text = String::from("@shared = global ptr null\ndefine i32 @main(i32 %n, ptr %p0) {\n");
    (0..stages).try_for_each(|stage| writeln!(text, "%local{stage} = alloca [32 x i8]"))?;
    text += "%count0 = add i64 0, 0\nbr label %stage0\n";
    for (i, next) in (0..stages).map(|stage| (stage, stage + 1)) {
        let published = if i % 8 == 0 { format!("%local{i}") } else { "null".into() };
        writeln!(
            text,
            "stage{i}:
              %other{i} = icmp eq i32 %n, {i}
              br i1 %other{i}, label %reload{i}, label %join{i}
            reload{i}:
              %loaded{i} = load ptr, ptr @shared
              store ptr {published}, ptr @shared
              %raised{i} = add i64 %count{i}, 3
              br label %join{i}
            join{i}:
              %p{next} = phi ptr [ %p{i}, %stage{i} ], [ %loaded{i}, %reload{i} ]
              %count{next} = phi i64 [ %count{i}, %stage{i} ], [ %raised{i}, %reload{i} ]
              %place{i} = and i64 %count{next}, 31
              %marked{i} = getelementptr i8, ptr %local{i}, i64 %place{i}
              store i8 1, ptr %marked{i}
              br label %loop{i}
            loop{i}:
              %i{i} = phi i64 [ 0, %join{i} ], [ %j{i}, %loop{i} ]
              %from{i} = getelementptr i8, ptr %p{next}, i64 %i{i}
              %to{i} = getelementptr i8, ptr %local{i}, i64 %i{i}
              %byte{i} = load i8, ptr %from{i}
              store i8 %byte{i}, ptr %to{i}
              %j{i} = add i64 %i{i}, 1
              %more{i} = icmp ult i64 %j{i}, 32
              br i1 %more{i}, label %loop{i}, label %test{i}
            test{i}:
              %stop{i} = icmp eq i8 %byte{i}, 0
              br i1 %stop{i}, label %stage{stages}, label %stage{next}"
        )?;
    }
    writeln!(text, "stage{stages}:\nret i32 0\n}}")?;
    Ok(text)
}

/// Each function writes through both its parameters, and passes on the first and a local of its own.
fn calls(depth: usize) -> Result<String> {
    let mut text =
        String::from("define i32 @main() {\n%top = alloca i64\ncall void @f0(ptr %top, ptr %top)\nret i32 0\n}\n");
    for (level, next) in (0..depth).map(|level| (level, level + 1)) {
        writeln!(
            text,
            "define internal void @f{level}(ptr %top, ptr %above) {{
              %own = alloca i64
              store i64 {level}, ptr %top
              store i64 {level}, ptr %above
              call void @f{next}(ptr %top, ptr %own)
              ret void
            }}"
        )?;
    }
    writeln!(text, "define internal void @f{depth}(ptr %top, ptr %above) {{\nret void\n}}")?;
    Ok(text)
}

fn main_of_copies(copies: usize) -> Result<String> {
    let mut text = String::new();
    (0..copies).try_for_each(|copy| writeln!(text, "declare i32 @main.copy{copy}()"))?;
    text += "define i32 @main() {\n";
    (0..copies).try_for_each(|copy| writeln!(text, "call i32 @main.copy{copy}()"))?;
    Ok(text + "ret i32 0\n}\n")
}

fn renamed_sqlite(scratch: &Scratch, copy: usize) -> Result<PathBuf> {
    let context = Context::create();
    let module = Module::parse_bitcode_from_path(corpus::program("sqlite")?.bitcode("-O2")?, &context);
    let module = module.map_err(|error| anyhow!("{error}"))?;
    let symbols = module.get_functions().map(|function| function.as_global_value()).chain(module.get_globals());
    for symbol in symbols.filter(|it| !it.is_declaration() && it.get_linkage() == Linkage::External) {
        symbol.set_name(&format!("{}.copy{copy}", symbol.get_name().to_string_lossy()));
    }
    let path = scratch.path(&format!("copy{copy}.bc"));
    module.write_bitcode_to_path(&path).then_some(path).ok_or_else(|| anyhow!("cannot write a copy of SQLite"))
}
