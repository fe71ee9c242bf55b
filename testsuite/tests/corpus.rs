//! The six benchmark programs print the same when hardened, and the verifier accepts them.

use anyhow::{Result, ensure};
use colorstack_testsuite::corpus::{PROGRAMS, Program};
use colorstack_testsuite::{Protect, Run, Scratch, command, qemu};
use libtest_mimic::{Arguments, Trial};
use std::path::Path;

fn main() {
    let mut trials = Vec::new();
    for level in ["-O2", "-O0"] {
        // The largest come last in the corpus, and should start first.
        trials.extend(PROGRAMS.iter().rev().map(|program| {
            let test = move || check(program, level).map_err(|error| format!("{error:#}").into());
            Trial::test(format!("{}{level}", program.name), test)
        }));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit()
}

fn check(program: &Program, level: &str) -> Result<()> {
    let scratch = Scratch::new()?;
    let output = |module: &Path, level| program.output(qemu(&scratch.executable(module, level, &[])?));
    let module = program.bitcode(level)?;
    let expected = output(&module, "-O0")?;
    ensure!(!expected.is_empty(), "the plain program printed nothing");

    let classification = scratch.analyze(&module, &[])?;
    // Optimising the generated code is most of the cost, so only the default mode gets it.
    for (protect, codegen_level) in [(Protect::All, level), (Protect::Writes, "-O0")] {
        let tagged = scratch.instrument(&module, &classification, protect, &[])?;
        ensure!(output(&tagged, codegen_level)? == expected, "the output changed with --protect {}", protect.name());
        command("colorstack-verify").arg(&tagged).succeed()?;
    }
    Ok(())
}
