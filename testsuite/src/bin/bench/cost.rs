//! The cost of each way to harden the corpus, against the same module through the same `llc`.

use crate::usage::{self, Usage};
use anyhow::{Context, Result, ensure};
use colorstack_testsuite::corpus::{self, PROGRAMS, Program};
use colorstack_testsuite::{Protect, Run, Scratch, fixture, llvm, qemu_with};
use std::path::{Path, PathBuf};
use std::process::Command;

pub const WITH_MTE: &str = "max,sve=off";
const COUNTED: [&str; 3] = ["executed instructions", ".text bytes", "bytes of stack frames"];

/// One program, built in one way.
struct Build {
    /// In the order of [`COUNTED`].
    counts: [f64; 3],
    output: Vec<u8>,
    llc: Usage,
}

struct Row {
    name: &'static str,
    plain: Build,
    /// memtag-stack, then each `--protect` mode.
    hardened: Vec<Build>,
    analysis: Usage,
    instrumentation: Usage,
}

pub fn run(names: &[String]) -> Result<()> {
    let (programs, scratch) = (programs(names)?, Scratch::new()?);
    let counter = counter(&scratch)?;
    let rows: Vec<_> =
        programs.into_iter().map(|program| measure(program, &scratch, &counter)).collect::<Result<_>>()?;
    (0..COUNTED.len()).for_each(|index| print_ratios(&rows, index));
    print_build_costs(&rows);
    println!(
        "\nInstructions are counted under emulation. They are not times, and leave out the hardware's tag checks."
    );
    Ok(())
}

/// Those that are named, or else all.
pub fn programs(names: &[String]) -> Result<Vec<&'static Program>> {
    let named: Vec<_> = names.iter().map(|name| corpus::program(name)).collect::<Result<_>>()?;
    Ok(if named.is_empty() { PROGRAMS.iter().collect() } else { named })
}

/// Builds the emulator's plugin that counts instructions.
pub fn counter(scratch: &Scratch) -> Result<PathBuf> {
    let (counter, mut compile) = (scratch.path("counter.so"), Command::new("cc"));
    compile.args(["-O2", "-shared", "-fPIC"]).arg(fixture("bench/count_instructions.c"));
    compile.arg("-o").arg(&counter).succeed()?;
    Ok(counter)
}

/// The instructions that the workload executes on a CPU, and its output.
pub fn count(program: &Program, executable: &Path, cpu: &str, counter: &Path) -> Result<(f64, Vec<u8>)> {
    let options = ["-cpu", cpu, "-plugin", counter.to_str().context("a path that is not UTF-8")?];
    let finished = qemu_with(&options, executable).args(program.args).finish_with(&program.stdin()?)?.success()?;
    let executed = finished.stderr.rsplit_once("instructions: ").context("the emulator gave no count")?.1;
    Ok((executed.trim().parse()?, finished.stdout))
}

pub fn text_bytes(object: &Path) -> Result<f64> {
    let sections = llvm("llvm-size").arg("-A").arg(object).succeed()?;
    Ok(sum(sections.lines().filter(|line| line.starts_with(".text")), 1))
}

fn measure(program: &'static Program, scratch: &Scratch, counter: &Path) -> Result<Row> {
    eprintln!("measuring {}", program.name);
    let module = program.bitcode("-O2")?;
    let file = |ending: &str| -> PathBuf { scratch.path(&format!("{}-{ending}", program.name)) };
    let mut modules = vec![file("memtag.bc")];
    let mut tag = llvm("opt");
    tag.args(["-passes=forceattrs", "-force-attribute=sanitize_memtag"])
        .arg(&module)
        .arg("-o")
        .arg(&modules[0])
        .succeed()?;
    let analysis = usage::analyze(&module, &file("classes.json"))?;
    let mut instrumentations = Vec::new();
    for protect in Protect::BOTH {
        let tagged = file(&format!("{}.bc", protect.name()));
        instrumentations.push(usage::instrument(&module, &file("classes.json"), protect, &tagged)?);
        modules.push(tagged);
    }
    let plain = build(program, scratch, &module, counter)?;
    let hardened: Vec<_> =
        modules.iter().map(|module| build(program, scratch, module, counter)).collect::<Result<_>>()?;
    ensure!(hardened.iter().all(|build| build.output == plain.output), "{}: the output changed", program.name);
    Ok(Row { name: program.name, plain, hardened, analysis, instrumentation: instrumentations[0] })
}

fn build(program: &Program, scratch: &Scratch, module: &Path, counter: &Path) -> Result<Build> {
    let object = scratch.path("program.o");
    let mut llc = llvm("llc");
    llc.args(["-O2", "-filetype=obj", "-relocation-model=pic", "-stack-size-section"])
        .arg(module)
        .arg("-o")
        .arg(&object);
    let llc = usage::measure(&mut llc)?;
    let (executed, output) = count(program, &scratch.link(&object, &["-static"])?, WITH_MTE, counter)?;
    let frames = llvm("llvm-readelf").arg("--stack-sizes").arg(&object).succeed()?;
    let counts = [executed, text_bytes(&object)?, sum(frames.lines(), 0)];
    Ok(Build { counts, output, llc })
}

/// The numbers in one column of a tool's table, added up.
fn sum<'a>(lines: impl Iterator<Item = &'a str>, column: usize) -> f64 {
    lines.filter_map(|line| line.split_whitespace().nth(column)?.parse::<f64>().ok()).sum()
}

fn print_ratios(rows: &[Row], index: usize) {
    println!("\n| {} | plain | memtag-stack | all | writes |\n|---|--:|--:|--:|--:|", COUNTED[index]);
    let ratio = |row: &Row, way: usize| row.hardened[way].counts[index] / row.plain.counts[index];
    let cells = |of: &dyn Fn(usize) -> f64| (0..3).map(|way| format!("{:.3}", of(way))).collect::<Vec<_>>().join(" | ");
    for row in rows {
        println!("| {} | {} | {} |", row.name, row.plain.counts[index], cells(&|way| ratio(row, way)));
    }
    let mean = |way| rows.iter().map(|row| ratio(row, way)).product::<f64>().powf(1.0 / rows.len() as f64);
    println!("| geometric mean | | {} |", cells(&mean));
}

fn print_build_costs(rows: &[Row]) {
    println!("\n| building | llc -O2 | analyse | instrument | both against llc |\n|---|--:|--:|--:|--:|");
    let cell = |usage: Usage| format!("{:.2} s, {:.0} MB", usage.seconds, usage.megabytes);
    let share = |row: &Row| (row.analysis.seconds + row.instrumentation.seconds) / row.plain.llc.seconds;
    for row in rows {
        let cells = [row.plain.llc, row.analysis, row.instrumentation].map(cell).join(" | ");
        println!("| {} | {cells} | {:.2} |", row.name, share(row));
    }
    println!("| mean | | | | {:.2} |", rows.iter().map(share).sum::<f64>() / rows.len() as f64);
}
