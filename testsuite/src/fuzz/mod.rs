//! Seeded fuzzing of every reader. A target spoils a good input, and demands an answer or a clear refusal.

mod spoil;
mod targets;

pub use targets::TARGETS;

use crate::{Protect, Run, Scratch, cache_dir, fixture};
use anyhow::{Context, Result, anyhow};
use fastrand::Rng;
use rayon::prelude::*;
use std::fs;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::process::Command;

pub struct Target {
    pub name: &'static str,
    /// The number of inputs in the test suite's slice.
    pub quick: u64,
    make: fn(&Samples, &mut Rng) -> Vec<u8>,
    check: fn(&Samples, &[u8]) -> Result<()>,
}

/// Good inputs, all made from one small program.
pub struct Samples {
    _scratch: Scratch,
    module: PathBuf,
    classification: PathBuf,
    bitcode: Vec<u8>,
    text: String,
    tagged_text: String,
    json: String,
}

impl Target {
    /// Tries one input for each seed, and describes the failures. Their inputs are kept under `target`.
    pub fn run(&self, samples: &Samples, seeds: Range<u64>) -> Vec<String> {
        let describe =
            |seed| self.try_seed(samples, seed).err().map(|error| format!("{} {seed}: {error:#}", self.name));
        seeds.into_par_iter().filter_map(describe).collect()
    }

    fn try_seed(&self, samples: &Samples, seed: u64) -> Result<()> {
        let input = (self.make)(samples, &mut Rng::with_seed(seed));
        let outcome = catch_unwind(AssertUnwindSafe(|| (self.check)(samples, &input)));
        let Err(error) = outcome.unwrap_or_else(|_| Err(anyhow!("the reader panicked"))) else { return Ok(()) };
        let kept = cache_dir("fuzz").join(format!("{}-{seed}", self.name));
        fs::create_dir_all(cache_dir("fuzz"))?;
        fs::write(&kept, input)?;
        Err(error).context(kept.display().to_string())
    }
}

impl Samples {
    pub fn new() -> Result<Self> {
        let scratch = Scratch::new()?;
        // No path of this machine may enter the module, or a seed would mean something else on the next.
        let prefix = format!("-fdebug-prefix-map={}=.", fixture("verifier").display());
        let module = scratch.compile(&fixture("verifier/program.c"), &["-O2", &prefix, "-fdebug-compilation-dir=."])?;
        let classification = scratch.analyze(&module, &[])?;
        let tagged = scratch.instrument(&module, &classification, Protect::All, &[])?;
        let as_text = |path| Command::new("opt-19").args(["-S", "--strip-debug"]).arg(path).succeed();
        Ok(Self {
            bitcode: fs::read(&module)?,
            text: as_text(&module)?,
            tagged_text: as_text(&tagged)?,
            json: fs::read_to_string(&classification)?,
            module,
            classification,
            _scratch: scratch,
        })
    }
}
