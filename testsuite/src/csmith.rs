//! Csmith's random programs, which have no undefined behaviour, must print the same when hardened.

use crate::oracle::{Oracle, Tally};
use crate::{Protect, Run, Scratch, qemu_within};
use anyhow::{Result, ensure};
use colorstack_reports::Classification;
use std::process::Command;

pub enum Verdict {
    /// It printed the same at both levels. The oracle's counts are those of the `-O2` module.
    Same(Tally),
    /// The plain build does not end within its time, as is usual for one program in ten.
    Endless,
}

/// Small programs that still have pointers, structures, unions and arrays in several functions.
const OPTIONS: &str = "--max-funcs 4 --max-block-depth 3 --max-block-size 4 --max-expr-complexity 5 --max-array-dim 2 \
                       --max-array-len-per-dim 5 --concise --no-argc";
const INCLUDE: &str = "-I/usr/include/csmith";
const PLAIN_SECONDS: u32 = 1;
const HARDENED_SECONDS: u32 = 20;

/// Any difference, and anything that the oracle finds, is an error. Even seeds use `--protect all` at `-O2` and
/// `--protect writes` at `-O0`; odd seeds the reverse.
pub fn check(oracle: &Oracle, seed: u32) -> Result<Verdict> {
    let scratch = Scratch::new()?;
    let mut csmith = Command::new("csmith");
    csmith.current_dir(scratch.dir()).args(OPTIONS.split_whitespace()).args(["--seed", &seed.to_string()]);
    let source = scratch.write("program.c", csmith.succeed()?)?;
    let (mut expected, mut tally) = (None, Tally::default());
    for (level, protect) in
        ["-O0", "-O2"].into_iter().zip(Protect::BOTH.into_iter().cycle().skip(1 + seed as usize % 2))
    {
        let module = scratch.compile(&source, &[level, "-g0", INCLUDE])?;
        let expected = match &expected {
            Some(text) => text,
            None => {
                let plain = qemu_within(&scratch.executable(&module, level, &[])?, PLAIN_SECONDS).finish()?;
                if !plain.status.success() {
                    return Ok(Verdict::Endless);
                }
                &*expected.insert(plain.text())
            }
        };
        let classes = scratch.analyze(&module, &[])?;
        let tagged = scratch.instrument(&module, &classes, protect, &[])?;
        let printed = qemu_within(&scratch.executable(&tagged, level, &[])?, HARDENED_SECONDS).succeed()?;
        ensure!(printed == *expected, "at {level} for {} it printed {printed:?}, not {expected:?}", protect.name());
        if level == "-O2" {
            let (outputs, findings) =
                oracle.build(&module)?.run(&Classification::read(&classes)?, &[Vec::new()], &[])?;
            ensure!(outputs[0] == *expected, "the checking build printed something else");
            ensure!(findings.faults.is_empty(), "at {level}: {}", findings.faults[0]);
            tally = findings.tally;
        }
    }
    Ok(Verdict::Same(tally))
}
