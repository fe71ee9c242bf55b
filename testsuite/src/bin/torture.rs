//! GCC's `gcc.c-torture/execute` tests, built by `colorstack-cc`. Each test aborts when it is miscompiled.

use anyhow::{Context, Result, ensure};
use clap::Parser;
use colorstack_testsuite::{Run, Scratch, Tally, command, debian, llvm, qemu};
use rayon::prelude::*;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Duration;

const TIME_LIMIT: Duration = Duration::from_secs(120);

/// Lets clang accept the C of the 1990s.
const OLD_C: [&str; 7] = [
    "-w",
    "-Wno-implicit-int",
    "-Wno-implicit-function-declaration",
    "-Wno-int-conversion",
    "-Wno-incompatible-function-pointer-types",
    "-Wno-return-mismatch",
    "-lm",
];

/// The options that clang shares with GCC, of those that a test may ask for.
const REQUESTABLE: [&str; 8] = [
    "-fwrapv",
    "-fno-strict-overflow",
    "-fno-strict-aliasing",
    "-fgnu89-inline",
    "-fsigned-char",
    "-fno-builtin",
    "-std=gnu89",
    "-std=c99",
];

/// Tests that pass with plain clang and fail hardened for no fault of the hardening, each with the reason.
const EXPLAINED: &[(&str, &str)] =
    &[("20031003-1", UNREACHABLE_MAIN), ("pr19687", UNREACHABLE_MAIN), ("pr79286", UNREACHABLE_MAIN)];
const UNREACHABLE_MAIN: &str =
    "clang finds undefined behaviour and leaves `main` empty; plain, it runs on into other code";

/// Builds GCC's torture tests with colorstack-cc and runs them. Options for colorstack go in COLORSTACK_FLAGS.
#[derive(Parser)]
struct Arguments {
    /// Only the tests whose names contain one of these
    filters: Vec<String>,
    /// Optimisation levels
    #[arg(short = 'O', default_values = ["0", "2"])]
    levels: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Passes,
    /// Plain clang fails too, so the test is about GCC.
    Unsupported,
    Explained,
    Fails,
}

fn main() -> Result<ExitCode> {
    let arguments = Arguments::parse();
    let mut tests = tests()?;
    let chosen = |name: &str| arguments.filters.is_empty() || arguments.filters.iter().any(|part| name.contains(part));
    tests.retain(|test| chosen(&name_of(test)));

    let tally = Tally::default();
    for level in arguments.levels.iter().map(|level| format!("-O{level}")) {
        let outcomes: Vec<_> = tests.par_iter().map(|test| judge(test, &level, &tally)).collect();
        let count = |wanted| outcomes.iter().filter(|&&outcome| outcome == wanted).count();
        let (passes, supported) = (count(Outcome::Passes), tests.len() - count(Outcome::Unsupported));
        println!(
            "{level}: {passes} of {supported} pass hardened ({:.2}%), {} explained; {} more fail with plain clang too",
            100.0 * passes as f64 / supported as f64,
            count(Outcome::Explained),
            count(Outcome::Unsupported),
        );
    }
    Ok(tally.conclude())
}

fn judge(test: &Path, level: &str, tally: &Tally) -> Outcome {
    let name = name_of(test);
    if !passes_plain(test, level) {
        return Outcome::Unsupported;
    }
    let result = build_and_run(command("colorstack-cc"), test, level);
    if let (Err(_), Some((_, reason))) = (&result, EXPLAINED.iter().find(|(explained, _)| *explained == name)) {
        println!("explained {name} {level}: {reason}");
        return Outcome::Explained;
    }
    let outcome = if result.is_ok() { Outcome::Passes } else { Outcome::Fails };
    tally.record(&format!("{name} {level}"), result);
    outcome
}

/// A pass is remembered for the next campaign.
fn passes_plain(test: &Path, level: &str) -> bool {
    let passed = test.with_extension(format!("passed{level}"));
    let mut plain = llvm("clang");
    plain.args(["--target=aarch64-linux-gnu", "-fuse-ld=lld"]);
    passed.exists() || build_and_run(plain, test, level).inspect(|()| drop(fs::write(passed, ""))).is_ok()
}

fn build_and_run(mut compiler: Command, test: &Path, level: &str) -> Result<()> {
    let text = String::from_utf8_lossy(&fs::read(test)?).into_owned();
    let requests = text.lines().filter(|line| line.contains("dg-options") || line.contains("dg-additional-options"));
    let requested = requests.flat_map(|line| line.split([' ', '"'])).filter(|word| REQUESTABLE.contains(word));

    let scratch = Scratch::new()?;
    let program = scratch.path("test");
    compiler.arg(test).arg(level).args(OLD_C).args(requested).arg("-o").arg(&program).succeed()?;
    qemu(&program).current_dir(scratch.dir()).finish_within(TIME_LIMIT, &[])?.success().map(drop)
}

fn tests() -> Result<Vec<PathBuf>> {
    let sources = debian::cached("torture", |folder| {
        let archives = fs::read_dir("/usr/src/gcc-12").context("install gcc-12-source")?;
        let mut archives = archives.filter_map(|entry| Some(entry.ok()?.path()));
        let archive = archives.find(|path| name_of(path).starts_with("gcc-12")).context("install gcc-12-source")?;
        let mut tar = Command::new("tar");
        tar.current_dir(folder).args(["--strip-components=3", "--wildcards", "-xf"]).arg(archive);
        // A few tests include files of gcc.dg.
        tar.args(["*/gcc/testsuite/gcc.c-torture/execute", "*/gcc/testsuite/gcc.dg"]).succeed().map(drop)
    })?;
    let mut tests = Vec::new();
    for folder in ["gcc.c-torture/execute", "gcc.c-torture/execute/ieee"] {
        let files = fs::read_dir(sources.join(folder))?.filter_map(|entry| Some(entry.ok()?.path()));
        tests.extend(files.filter(|path| path.extension().is_some_and(|ending| ending == "c")));
    }
    ensure!(!tests.is_empty(), "gcc-12-source has no torture tests");
    tests.sort();
    Ok(tests)
}

fn name_of(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
