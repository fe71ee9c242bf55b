//! What `--without-mte=run` costs on both kinds of CPU, against the plain build on the same one.

use crate::cost::{WITH_MTE, count, counter, programs, text_bytes};
use anyhow::{Result, ensure};
use colorstack_testsuite::corpus::Program;
use colorstack_testsuite::{Protect, Run, Scratch, command};
use std::path::Path;

/// The corpus is compiled for Armv8.5, and this is the emulator's latest core without MTE.
const WITHOUT_MTE: &str = "neoverse-n1";
const COLUMNS: [&str; 5] = ["stop, with MTE", "run, with MTE", "run, without MTE", "stop, .text", "run, .text"];

pub fn run(names: &[String]) -> Result<()> {
    let (programs, scratch) = (programs(names)?, Scratch::new()?);
    let counter = counter(&scratch)?;
    let rows: Vec<_> = programs.iter().map(|program| measure(program, &counter)).collect::<Result<_>>()?;
    let print =
        |name: &str, ratios: [f64; 5]| println!("| {name} | {} |", ratios.map(|it| format!("{it:.3}")).join(" | "));
    println!("| `--without-mte=` | {} |\n|---|{}", COLUMNS.join(" | "), "--:|".repeat(COLUMNS.len()));
    programs.iter().zip(&rows).for_each(|(program, &row)| print(program.name, row));
    let mean = |column| rows.iter().map(|row: &[f64; 5]| row[column]).product::<f64>().powf(1.0 / rows.len() as f64);
    print("geometric mean", std::array::from_fn(mean));
    Ok(())
}

fn measure(program: &Program, counter: &Path) -> Result<[f64; 5]> {
    eprintln!("measuring {}", program.name);
    let (module, scratch) = (program.bitcode("-O2")?, Scratch::new()?);
    let classes = scratch.analyze(&module, &[])?;
    let build = |module: &Path| -> Result<_> {
        let object = scratch.llc(module, "-O2", &[])?;
        Ok((scratch.link(&object, &["-static"])?, text_bytes(&object)?))
    };
    let (plain, plain_text) = build(&module)?;
    let ratio = |executable: &Path, cpu| -> Result<f64> {
        let (hardened, plain) = (count(program, executable, cpu, counter)?, count(program, &plain, cpu, counter)?);
        ensure!(hardened.1 == plain.1, "{}: the output changed", program.name);
        Ok(hardened.0 / plain.0)
    };
    let harden = |flag| {
        let tagged = scratch.instrument(&module, &classes, Protect::All, &[flag])?;
        command("colorstack-verify").arg(&tagged).succeed()?;
        build(&tagged)
    };
    let (stopping, stop_text) = harden("--without-mte=stop")?;
    let stop = ratio(&stopping, WITH_MTE)?;
    let (running, run_text) = harden("--without-mte=run")?;
    Ok([stop, ratio(&running, WITH_MTE)?, ratio(&running, WITHOUT_MTE)?, stop_text / plain_text, run_text / plain_text])
}
