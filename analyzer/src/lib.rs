//! Classifies the stack allocations of a program for colorstack.
//!
//! ```no_run
//! let options = colorstack_analyzer::Options::default();
//! let classification = colorstack_analyzer::analyze(&["prog.bc".into()], &options, &|_stage| {})?;
//! println!("{} functions", classification.functions.len());
//! # anyhow::Ok(())
//! ```

pub mod cli;
mod describe;
mod dump;
mod pointer_free;
mod readers;

use anyhow::{Context, anyhow};
use colorstack_facts::ids::FunctionId;
use colorstack_facts::models::Models;
use colorstack_facts::{Program, Surveyed, load};
use colorstack_reports::{Analysis, Classification, StackReader, decode};
use colorstack_rules::Ranges;
use std::collections::HashSet;
use std::path::PathBuf;

pub const DEFAULT_DEPTH_LIMIT: u32 = 64;

/// `llvm-ir` and LLVM recurse over types and constants, as deep as the loader allows.
const WORKER_STACK: usize = 64 << 20;

pub struct Options {
    /// How many calls deep an address is followed.
    pub depth_limit: u32,
    /// Files of the user's own library models.
    pub models: Vec<PathBuf>,
    /// Where to write one TSV file for each relation.
    pub dump_facts: Option<PathBuf>,
    /// Other code may call whatever the module exports, even if the module defines `main`.
    pub open: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { depth_limit: DEFAULT_DEPTH_LIMIT, models: Vec::new(), dump_facts: None, open: false }
    }
}

/// Links the inputs into one program and classifies it. `progress` hears the name of each stage as it starts.
pub fn analyze(
    inputs: &[PathBuf],
    options: &Options,
    progress: &(dyn Fn(&str) + Sync),
) -> anyhow::Result<Classification> {
    Ok(analysis(inputs, options, &[], progress)?.0.classification)
}

/// With warnings. `readers` name functions that may read any stack.
fn analysis(
    inputs: &[PathBuf],
    options: &Options,
    readers: &[String],
    progress: &(dyn Fn(&str) + Sync),
) -> anyhow::Result<(Analysis, Vec<String>)> {
    let workers = rayon::ThreadPoolBuilder::new().stack_size(WORKER_STACK).build().context("cannot start threads")?;
    workers.install(|| {
        let Read { program, hash, taking_no_pointer, stack_readers, warnings } =
            read(inputs, options, readers, progress)?;
        progress("finding ranges");
        let ranges = Ranges::new(&program);
        progress("following addresses");
        let outcome = colorstack_rules::classify(&program, &ranges, options.depth_limit);
        if let Some(folder) = &options.dump_facts {
            dump::write(folder, &program, &ranges)?;
        }
        let classification = describe::classification(&program, &outcome, hash, options.depth_limit);
        let pointer_free = pointer_free::among(&classification.outside, &taking_no_pointer, &program);
        drop(ranges);
        free_later(program);
        Ok((Analysis { classification, pointer_free, stack_readers }, warnings))
    })
}

struct Read {
    program: Program,
    hash: String,
    taking_no_pointer: HashSet<String>,
    stack_readers: Vec<StackReader>,
    warnings: Vec<String>,
}

fn read(inputs: &[PathBuf], options: &Options, readers: &[String], progress: &dyn Fn(&str)) -> anyhow::Result<Read> {
    let named = || inputs.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(", ");
    progress("reading");
    let (surveyed, hash, taking_no_pointer, (stack_readers, warnings)) = load::with_deep_stack(|| {
        let context = colorstack_llvm::Context::create();
        let load::Loaded { module, hash } = load::load(&context, inputs)?;
        let taking_no_pointer = pointer_free::names(colorstack_llvm::ir::Module::new(&module));
        let readers = readers::find(colorstack_llvm::ir::Module::new(&module), readers);
        anyhow::Ok((Surveyed::new(module).with_context(named)?, hash, taking_no_pointer, readers))
    })?;
    let reads = stack_readers.iter().flat_map(|it| it.reads.iter().map(|&read| (FunctionId(it.function), read)));
    let surveyed = surveyed.with_unchecked_reads(reads);

    let mut models = Models::for_target(surveyed.target())?;
    for path in &options.models {
        models.add(&decode::read_text(path)?.content).map_err(|error| anyhow!("{}: {error}", path.display()))?;
    }
    progress("extracting facts");
    let program = load::with_deep_stack(|| Program::new(surveyed, models, options.open)).with_context(named)?;
    Ok(Read { program, hash, taking_no_pointer, stack_readers, warnings })
}

/// Freeing a large program takes a tenth of the whole run, and a command is about to exit anyway.
fn free_later(program: Program) {
    let _ = std::thread::Builder::new().stack_size(WORKER_STACK).spawn(move || drop(program));
}
