//! The `colorstack-instrument` command.

use crate::{Error, Options, Protect, check_module, instrument, write_module};
use anyhow::anyhow;
use clap::Parser;
use colorstack_facts::load::load;
use colorstack_reports::{Classification, output};
use inkwell::context::Context;
use std::path::PathBuf;
use std::process::ExitCode;

/// Tags the stack frames of a classified AArch64 program, masks its pointers and embeds the runtime.
#[derive(Parser)]
#[command(name = "colorstack-instrument", version)]
struct Arguments {
    /// Bitcode or textual IR: the files that were analysed, in the same order
    #[arg(required = true, value_name = "MODULE")]
    inputs: Vec<PathBuf>,
    /// The output of `colorstack-analyze --report json`
    #[arg(long, value_name = "JSON")]
    classification: PathBuf,
    /// Where to write bitcode, or textual IR if the name ends in .ll
    #[arg(short, long, value_name = "PATH")]
    output: PathBuf,
    /// Which accesses to mask
    #[arg(long, value_enum, default_value_t)]
    protect: Protect,
    /// Use ordinary instructions in place of MTE's, to time the cost on any AArch64 machine. PROTECTS NOTHING
    #[arg(long)]
    analogue: bool,
}

pub fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("colorstack-instrument: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let blame = |error: Error| match error {
        Error::OtherModule | Error::Edited(_) => anyhow!("{}: {error}", arguments.classification.display()),
        _ => anyhow!("{}: {error}", arguments.inputs[0].display()),
    };
    output::check(&arguments.output, arguments.inputs.iter().chain([&arguments.classification]))?;
    let context = Context::create();
    let loaded = load(&context, &arguments.inputs)?;
    check_module(&loaded).map_err(blame)?;
    let classification = Classification::read(&arguments.classification)?;
    let options = Options { protect: arguments.protect, analogue: arguments.analogue };
    instrument(&loaded, &classification, options).map_err(blame)?;
    write_module(&loaded.module, &arguments.output)?;
    if arguments.analogue {
        eprintln!("colorstack-instrument: warning: an --analogue build only imitates the cost; it protects nothing");
    }
    // The process ends here, and freeing a large module takes a while.
    std::mem::forget(loaded);
    std::mem::forget(context);
    Ok(())
}
