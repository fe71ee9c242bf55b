//! The `colorstack-analyze` command.

use crate::{DEFAULT_DEPTH_LIMIT, Options, analyze};
use anyhow::anyhow;
use clap::{Parser, ValueEnum};
use colorstack_reports::output;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Parser)]
#[command(name = "colorstack-analyze", version)]
struct Arguments {
    #[arg(required = true)]
    inputs: Vec<PathBuf>,
    #[arg(long, default_value = "text")]
    report: Format,
    #[arg(short, long)]
    output: Option<PathBuf>,
    #[arg(long, default_value_t = DEFAULT_DEPTH_LIMIT)]
    depth_limit: u32,
    #[arg(long)]
    models: Vec<PathBuf>,
    #[arg(long)]
    dump_facts: Option<PathBuf>,
    #[arg(long)]
    unanalysed: Vec<String>,
    #[arg(long)]
    save_classification: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let worker = std::thread::Builder::new().stack_size(1 << 30).spawn(move || run(arguments));
    match worker.map_err(Into::into).and_then(|worker| worker.join().map_err(|_| anyhow!("internal error"))?) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("colorstack-analyze: error: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn run(arguments: Arguments) -> anyhow::Result<()> {
    let path = arguments.output.as_deref().unwrap_or(Path::new("-"));
    output::check(path, &arguments.inputs)?;
    let options =
        Options { depth_limit: arguments.depth_limit, models: arguments.models, dump_facts: arguments.dump_facts };
    let mut classification = analyze(&arguments.inputs, &options, &|_| ())?;
    classification.unanalysed = arguments.unanalysed;
    if let Some(path) = &arguments.save_classification {
        output::write(path, classification.to_json().as_bytes())?;
    }
    let report = match arguments.report {
        Format::Json => classification.to_json(),
        Format::Text => (classification.functions.iter())
            .flat_map(|function| function.allocations.iter().map(move |allocation| (function, allocation)))
            .map(|(function, allocation)| format!("{} {:?} {:?}\n", function.name, allocation.variable, allocation.class))
            .collect(),
    };
    Ok(output::write(path, report.as_bytes())?)
}
