//! Files that are no usable module, given to each command that reads one.

use crate::{PROGRAM, program, refuses};
use anyhow::Result;
use colorstack_testsuite::{Run, Scratch, clang, command, command_path};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

struct Bench {
    scratch: Scratch,
    good: PathBuf,
    classification: PathBuf,
    /// Copies of the commands to run in place of the built ones.
    commands: Option<PathBuf>,
}

impl Bench {
    fn new() -> Result<Self> {
        let scratch = Scratch::new()?;
        let good = program(&scratch)?;
        let classification = scratch.analyze(&good, &[])?;
        Ok(Self { scratch, good, classification, commands: None })
    }

    /// With commands that have no build for a newer LLVM beside them.
    fn without_newer_build() -> Result<Self> {
        let bench = Self::new()?;
        let folder = bench.scratch.path("bin");
        fs::create_dir(&folder)?;
        // Not `fs::copy`: a file that another thread's child holds open for writing cannot be run.
        let built = ["analyze", "instrument", "verify"].map(|name| command_path(&format!("colorstack-{name}")));
        Command::new("cp").args(built).arg(&folder).succeed()?;
        Ok(Self { commands: Some(folder), ..bench })
    }

    /// Every command names the last input, says `words`, and leaves its earlier output alone.
    fn check(&self, inputs: &[&Path], words: &[&str]) -> Result<()> {
        let name = inputs[inputs.len() - 1].to_string_lossy();
        let words = [&[name.as_ref()], words].concat();
        let command = |name| self.commands.as_ref().map_or_else(|| command(name), |it| Command::new(it.join(name)));
        let output = self.scratch.write("earlier", "earlier")?;
        refuses(command("colorstack-analyze").args(inputs).arg("-o").arg(&output), &words)?;
        let mut instrument = command("colorstack-instrument");
        refuses(
            instrument.args(inputs).arg("--classification").arg(&self.classification).arg("-o").arg(&output),
            &words,
        )?;
        assert_eq!(fs::read(&output)?, b"earlier");
        if let [input] = inputs {
            refuses(command("colorstack-verify").arg(input), &words)?;
        }
        Ok(())
    }

    fn check_file(&self, name: &str, contents: impl AsRef<[u8]>, words: &[&str]) -> Result<()> {
        self.check(&[&self.scratch.write(name, contents)?], words)
    }
}

#[test]
fn files_of_other_kinds() -> Result<()> {
    let bench = Bench::new()?;
    let (object, archive) = (bench.scratch.path("program.o"), bench.scratch.path("program.a"));
    clang().arg("-c").arg(&bench.good).arg("-o").arg(&object).succeed()?;
    Command::new("llvm-ar-19").arg("rc").arg(&archive).arg(&bench.good).succeed()?;

    bench.check(&[&object], &["native", "-emit-llvm"])?;
    bench.check(&[&archive], &["archive", "llvm-link"])?;
    bench.check(&[bench.scratch.dir()], &["directory"])?;
    bench.check(&[&bench.scratch.path("missing.bc")], &["no such file"])?;
    bench.check(&[&bench.classification], &["JSON", "not LLVM IR"])?;
    bench.check(&[Path::new("/dev/zero")], &["binary data"])?;
    bench.check_file("source.c", PROGRAM, &["C or C++ source", "-emit-llvm"])?;
    bench.check_file("source.bc", PROGRAM, &["C or C++ source"])?;
    bench.check_file("empty.bc", "", &["empty"])?;
    bench.check_file("comment.ll", "; ModuleID = 'cut\n\n", &["empty"])
}

#[test]
fn damaged_bitcode() -> Result<()> {
    let bench = Bench::new()?;
    let whole = fs::read(&bench.good)?;
    for length in [2, 4, 30, whole.len() / 2, whole.len() - 4] {
        bench.check_file("cut.bc", &whole[..length], &["truncated", "again"])?;
    }
    let mut overwritten = whole.clone();
    overwritten[60..600].fill(0xff);
    bench.check_file("overwritten.bc", overwritten, &["corrupt", "again"])?;
    bench.check_file("twice.bc", whole.repeat(2), &["2 modules"])
}

#[test]
fn invalid_ir() -> Result<()> {
    let bench = Bench::new()?;
    bench.check_file("syntax.ll", "define void @f() {\n  rte void\n}\n", &["line 2, column 3", "opcode"])?;
    bench.check_file("cycle.ll", "%t = type { %t }\n@g = external global %t\n", &["contains itself"])?;
    // With this flag, LLVM's own reader would verify the module and abort.
    let flagged = "!llvm.module.flags = !{!0}\n!0 = !{i32 2, !\"Debug Info Version\", i32 3}\n";
    let dominance = "define i8 @f() {\n  %a = add i8 %b, 1\n  %b = add i8 1, 1\n  ret i8 %a\n}\n";
    bench.check_file("dominance.ll", [dominance, flagged].concat(), &["invalid", "dominate"])?;
    bench.check_file("target.ll", "target triple = \"abacus\"\n", &["`abacus` is unknown"])?;
    bench.check_file("escape.ll", format!("@\"\x1b[2J{}\" = what", "x".repeat(100_000)), &["invalid"])
}

#[test]
fn ir_from_a_newer_llvm() -> Result<()> {
    let bench = Bench::without_newer_build()?;
    // Every Rust that builds this project has a newer LLVM than 19.
    let about = Command::new("rustc").arg("-vV").succeed()?;
    let release = about.split("LLVM version: ").nth(1).expect("rustc names its LLVM").trim();
    let (source, module) = (bench.scratch.write("newer.rs", "")?, bench.scratch.path("newer.bc"));
    Command::new("rustc").args(["--crate-type=lib", "--emit=llvm-bc", "-o"]).arg(&module).arg(source).succeed()?;
    bench.check(&[&module], &[&format!("LLVM {release}"), "clang-19"])?;

    let text = "declare void @f(ptr captures(none))\n!llvm.ident = !{!0}\n!0 = !{!\"clang version 21.1.0\"}\n";
    bench.check_file("newer.ll", text, &["LLVM 21.1.0", "./setup --llvm 22", "clang-19"])?;
    Bench::new()?.check_file(
        "newest.ll",
        text.replace("21.1.0", "99.1.0").replace("captures", "foresees"),
        &["LLVM 99.1.0", "LLVM 14 to 22"],
    )
}

#[test]
fn inputs_that_do_not_link() -> Result<()> {
    let bench = Bench::new()?;
    let beside_good =
        |name: &str, text: &str, words: &[&str]| bench.check(&[&bench.good, &bench.scratch.write(name, text)?], words);
    beside_good("clash.ll", "define i32 @main() {\n  ret i32 0\n}\n", &["`main`", "program.bc"])?;
    beside_good("alias.ll", "@g = global i8 0\n@main = alias i8, ptr @g\n", &["main", "multiply defined"])?;
    beside_good("x86.ll", "target triple = \"x86_64-pc-linux-gnu\"\n", &["x86_64", "aarch64", "program.bc"])?;
    beside_good("flag.ll", "!llvm.module.flags = !{!0}\n!0 = !{i32 1, !\"wchar_size\", i32 2}\n", &["wchar_size"])
}

#[test]
fn input_beyond_the_limits() -> Result<()> {
    const LEVELS: usize = 30_000;
    let bench = Bench::new()?;
    let huge = bench.scratch.path("huge.bc");
    File::create(&huge)?.set_len(3 << 30)?;
    bench.check(&[&huge], &["limit of 2 GiB"])?;

    let lines = |line: &dyn Fn(usize) -> String| (0..LEVELS).map(line).collect::<String>();
    let brackets = format!("@g = external global {}i8{}", "[1 x ".repeat(LEVELS), "]".repeat(LEVELS));
    bench.check_file("brackets.ll", brackets, &["limit of 1024"])?;
    let types = lines(&|n| format!("%t{} = type {{ %t{n} }}\n", n + 1));
    bench.check_file(
        "types.ll",
        format!("%t0 = type {{}}\n{types}@g = external global %t{LEVELS}"),
        &["types nest"],
    )?;
    let doubling: String = (0..60).map(|n| format!("%t{} = type {{ %t{n}, %t{n} }}\n", n + 1)).collect();
    bench.check_file(
        "fields.ll",
        format!("%t0 = type {{ i8 }}\n{doubling}@g = external global %t60"),
        &["nested structs"],
    )?;
    let aliases = lines(&|n| format!("@a{} = alias i8, ptr @a{n}\n", n + 1));
    bench.check_file("aliases.ll", format!("@a0 = global i8 0\n{aliases}"), &["aliases nest"])?;
    let nodes = lines(&|n| format!("!{n} = !{{!{}}}\n", n + 1));
    bench.check_file("metadata.ll", format!("!chain = !{{!0}}\n{nodes}!{LEVELS} = !{{}}"), &["limit of 20000"])?;

    // Bitcode has no brackets to count.
    let (open, close) = ("sub (i64 1, i64 ".repeat(1100), ")".repeat(1100));
    let text = bench.scratch.write("constant.ll", format!("@g = global i64 {open}ptrtoint (ptr @g to i64){close}"))?;
    Command::new("llvm-as-19").arg(&text).succeed()?;
    bench.check(&[&text.with_extension("bc")], &["constants", "limit of 1024"])
}

#[test]
fn llvm_running_away_is_stopped() -> Result<()> {
    let scratch = Scratch::new()?;
    let greedy = scratch.write("greedy.ll", "@g = global <1000000000 x i64> splat (i64 1)")?;
    refuses(command("colorstack-analyze").arg(greedy), &["greedy.ll", "corrupt"])?;
    let bottomless = scratch.write("bottomless.ll", format!("@g = global ptr {}", "no_cfi ".repeat(2_000_000)))?;
    refuses(command("colorstack-analyze").arg(bottomless), &["bottomless.ll", "deeper than the limit"])
}

#[test]
fn a_predicated_division_is_refused_with_its_remedy() -> Result<()> {
    let scratch = Scratch::new()?;
    let text = "define <2 x i64> @rest(<2 x i64> %a, <2 x i1> %lanes) {
        %rest = call <2 x i64> @llvm.vp.urem(<2 x i64> %a, <2 x i64> %a, <2 x i1> %lanes, i32 2)
        ret <2 x i64> %rest
    }";
    let module = scratch.write("predicated.ll", text)?;
    let mut instrument = command("colorstack-instrument");
    instrument.arg(&module).arg("--classification").arg(scratch.analyze(&module, &[])?);
    refuses(instrument.arg("-o").arg(scratch.path("out.bc")), &["predicated.ll", "`rest`", "opt -expandvp"])
}

#[test]
fn modules_that_cannot_be_instrumented() -> Result<()> {
    let scratch = Scratch::new()?;
    let foreign = scratch.write("foreign.ll", "target triple = \"x86_64-pc-linux-gnu\"\n")?;
    let tagged = scratch.harden(&program(&scratch)?, colorstack_testsuite::Protect::All)?;
    let android = scratch.write("android.ll", "target triple = \"aarch64-unknown-linux-android34\"\n")?;
    for (module, words) in [
        (foreign, ["foreign.ll", "AArch64"]),
        (android, ["android.ll", "glibc"]),
        (tagged, ["program-all.bc", "already instrumented"]),
    ] {
        let mut instrument = command("colorstack-instrument");
        instrument.arg(&module).arg("--classification").arg(scratch.path("program.json"));
        refuses(instrument.arg("-o").arg(scratch.path("out.bc")), &words)?;
        assert!(!scratch.path("out.bc").exists());
    }
    Ok(())
}
