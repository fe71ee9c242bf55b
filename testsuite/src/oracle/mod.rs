//! A run-time check of the analysis's verdicts that shares none of its reasoning.
//!
//! A *checking build* carries, beside every pointer and 64-bit integer, the allocation that it derives from: through
//! offsets of any size, memory, copies, calls and casts. Each access is then tested against that allocation's own
//! bounds and lifetime, wherever it happens to land. The module that runs is the one that was analysed, compiled
//! without optimisation so that arithmetic wraps and no promise is exploited. It needs no MTE.

mod benchmarks;
mod checking;
mod findings;
mod lanes;
mod reading;
mod verdicts;

pub use findings::{Event, Fault, Findings, Tally};

use crate::{Run, Scratch, clang, fixture, qemu_with};
use anyhow::{Result, bail, ensure};
use colorstack_reports::Classification;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// The compiled runtime, which any number of checking builds share.
pub struct Oracle {
    scratch: Scratch,
    /// The library functions whose accesses the runtime checks.
    checked: Vec<String>,
}

pub struct CheckingBuild {
    scratch: Scratch,
    program: PathBuf,
    numberings: Vec<checking::Numbering>,
}

/// One run of `main`, with four numbers as arguments, whose bad accesses are noted and not carried out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Trial {
    pub arguments: [i64; 4],
    /// Loads of integers from unprotected memory sometimes yield hostile values.
    pub tampering: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It did nothing that the hardened program would do otherwise, and printed this.
    Returned(String),
    /// Its first misdeed was a load or a store in a guard, where the hardened program must die.
    InGuard,
    /// It made another bad access, was tampered with, read what it had not written, or did not end.
    Misbehaved,
}

/// Trials count their steps, so only a broken runtime gets this far.
const TRIALS_LIMIT: Duration = Duration::from_secs(120);
const RUNTIME: [&str; 3] = ["memory", "trials", "library"];

impl Oracle {
    pub fn new() -> Result<Self> {
        let (scratch, folder) = (Scratch::new()?, fixture("src/oracle/runtime"));
        let sources = RUNTIME.map(|name| folder.join(format!("{name}.c")));
        clang()
            .current_dir(scratch.dir())
            .args(["-O2", "-c", "-fno-builtin", "-fno-stack-protector"])
            .args(sources)
            .succeed()?;
        let library = fs::read_to_string(folder.join("library.c"))?;
        let names = library.lines().filter_map(|line| line.strip_prefix("CHECKED(")?.split(',').next());
        Ok(Self { scratch, checked: names.map(str::to_owned).collect() })
    }

    /// Builds a whole C program, given as AArch64 bitcode.
    pub fn build(&self, module: &Path) -> Result<CheckingBuild> {
        let scratch = Scratch::new()?;
        let rewritten = scratch.path("checking.bc");
        let checked: Vec<_> = self.checked.iter().map(String::as_str).collect();
        let numberings = checking::rewrite(module, &rewritten, &checked)?;
        let object = scratch.llc(&rewritten, "-O0", &["-global-isel=0", "-fast-isel"])?;
        let runtime = RUNTIME.map(|name| self.scratch.path(&format!("{name}.o")).display().to_string());
        // The image stands where no small or hostile number points.
        let mut flags = vec!["-static", "-Wl,--wrap=main,--image-base=0x35a5a00000"];
        flags.extend(runtime.iter().map(String::as_str));
        let program = scratch.link(&object, &flags)?;
        Ok(CheckingBuild { scratch, program, numberings })
    }
}

impl CheckingBuild {
    /// Runs the program once for each list of arguments, carrying out every access. Each run must succeed.
    pub fn run(
        &self,
        verdicts: &Classification,
        runs: &[Vec<String>],
        stdin: &[u8],
    ) -> Result<(Vec<String>, Findings)> {
        let (mut outputs, mut noted) = (Vec::new(), String::new());
        for arguments in runs {
            outputs.push(self.command(verdicts)?.args(arguments).finish_with(stdin)?.success()?.text());
            noted += &self.noted()?;
        }
        Ok((outputs, Findings::read(&noted, verdicts, &self.numberings)?))
    }

    pub fn try_out(&self, verdicts: &Classification, trials: &[Trial]) -> Result<(Vec<Outcome>, Findings)> {
        let line = |Trial { arguments: [first, a, b, c], tampering }: &Trial| {
            format!("{} {first} {a} {b} {c}\n", u8::from(*tampering))
        };
        let file = self.scratch.write("trials", trials.iter().map(line).collect::<String>())?;
        let output =
            self.command(verdicts)?.env("ORACLE_TRIALS", file).finish_within(TRIALS_LIMIT, &[])?.success()?.text();
        let (mut outcomes, mut rest) = (Vec::new(), output.as_str());
        while let Some((printed, after)) = rest.split_once("\n# ") {
            let ending;
            (ending, rest) = after.split_once('\n').unwrap_or((after, ""));
            outcomes.push(match ending {
                "returned" => Outcome::Returned(printed.to_owned()),
                "in-guard" => Outcome::InGuard,
                "misbehaved" => Outcome::Misbehaved,
                _ => bail!("a trial ended with `{ending}`"),
            });
        }
        ensure!(outcomes.len() == trials.len(), "only {} of {} trials ran", outcomes.len(), trials.len());
        Ok((outcomes, Findings::read(&self.noted()?, verdicts, &self.numberings)?))
    }

    fn command(&self, verdicts: &Classification) -> Result<Command> {
        let file = self.scratch.write("verdicts", verdicts::encode(verdicts, &self.numberings)?)?;
        let mut qemu = qemu_with(&["-cpu", "max,sve=off,pauth=off"], &self.program);
        qemu.env("ORACLE_VERDICTS", file).env("ORACLE_FINDINGS", self.scratch.path("findings"));
        Ok(qemu)
    }

    fn noted(&self) -> Result<String> {
        Ok(fs::read_to_string(self.scratch.path("findings"))?)
    }
}
