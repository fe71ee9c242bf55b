//! The `colorstack-instrument` command.

use crate::{Error, Options, Protect, WithoutMte, built_in_models, check_module, harden, write_module};
use anyhow::anyhow;
use clap::Parser;
use colorstack_facts::models::Models;
use colorstack_format::{Analysis, Classification, OutsideKind, decode, output};
use colorstack_llvm::Context;
use colorstack_llvm::load::{hand_over_as, load};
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
    /// The library models that the analyzer was given; may be repeated
    #[arg(long, value_name = "FILE")]
    models: Vec<PathBuf>,
    /// Which accesses to mask
    #[arg(long, value_enum, default_value_t)]
    protect: Protect,
    /// What the program does where the CPU or the kernel has no MTE
    #[arg(long, value_enum, default_value_t, value_name = "ACTION")]
    without_mte: WithoutMte,
    /// Use ordinary instructions in place of MTE's, to time the cost on any AArch64 machine. PROTECTS NOTHING
    #[arg(long)]
    analogue: bool,
}

pub fn main() -> ExitCode {
    hand_over_as("colorstack-instrument");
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
    output::check(
        &arguments.output,
        arguments.inputs.iter().chain(&arguments.models).chain([&arguments.classification]),
    )?;
    let context = Context::create();
    let loaded = load(&context, &arguments.inputs)?;
    check_module(&loaded).map_err(blame)?;
    let Analysis { classification, stack_readers, .. } = Analysis::read(&arguments.classification)?;
    let options = Options { protect: arguments.protect, analogue: arguments.analogue };
    let mut models = built_in_models();
    for path in &arguments.models {
        models.add(&decode::read_text(path)?.content).map_err(|error| anyhow!("{}: {error}", path.display()))?;
    }
    let warnings = warnings(arguments, &classification, &models);
    harden(&loaded, &classification, options, models, &stack_readers, arguments.without_mte).map_err(blame)?;
    write_module(&loaded.module, &arguments.output)?;
    warnings.iter().for_each(|warning| eprintln!("colorstack-instrument: warning: {warning}"));
    // The process ends here, and freeing a large module takes a while.
    std::mem::forget(loaded);
    std::mem::forget(context);
    Ok(())
}

fn warnings(arguments: &Arguments, classification: &Classification, models: &Models) -> Vec<String> {
    let (file, mut warnings) = (arguments.classification.display(), Vec::new());
    if classification.version.starts_with("0.1.") {
        warnings.push(format!(
            "{file}: it was made by colorstack {}, whose verdicts may be wrong; run colorstack-analyze again",
            classification.version.escape_debug()
        ));
    }
    let mut modelled = classification.outside.iter().filter(|it| it.kind == OutsideKind::UserModel);
    if let Some(function) = modelled.find(|it| !models.find(&it.name).is_some_and(|model| model.from_user)) {
        warnings.push(format!(
            "{file}: it rests on a model of `{}`, without which its lengths are not bounded; give the same --models",
            function.name.escape_debug()
        ));
    }
    if arguments.analogue {
        warnings.push("an --analogue build only imitates the cost; it protects nothing".into());
    }
    warnings
}
