//! The `colorstack-verify` command.

use super::{Findings, Violation, verify};
use clap::Parser;
use colorstack_format::output;
use colorstack_llvm::Context;
use colorstack_llvm::ir::{Module, Value};
use colorstack_llvm::load::{hand_over_as, load, with_deep_stack};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Checks that an instrumented module masks every pointer, and pads, guards and restores every frame.
///
/// Exits with 0 when it does, with 1 when a condition is broken, and with 2 when the file cannot be read.
#[derive(Parser)]
#[command(name = "colorstack-verify", version)]
struct Arguments {
    /// The output of colorstack-instrument, as bitcode or textual IR
    #[arg(value_name = "MODULE")]
    input: PathBuf,
    /// How many violations to show
    #[arg(long, value_name = "N", default_value_t = 20)]
    limit: usize,
    /// Print nothing when the module passes
    #[arg(short, long)]
    quiet: bool,
}

pub fn main() -> ExitCode {
    hand_over_as("colorstack-verify");
    let arguments = Arguments::parse();
    with_deep_stack(|| run(&arguments)).unwrap_or_else(|error| {
        eprintln!("colorstack-verify: error: {error:#}");
        ExitCode::from(2)
    })
}

fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    let context = Context::create();
    let loaded = load(&context, std::slice::from_ref(&arguments.input))?;
    let findings = verify(Module::new(&loaded.module));
    if findings.violations.is_empty() {
        if !arguments.quiet {
            output::print(&summary(&arguments.input, &findings))?;
        }
        return Ok(ExitCode::SUCCESS);
    }
    for violation in findings.violations.iter().take(arguments.limit) {
        eprint!("{}", explain(&arguments.input, violation));
    }
    let count = findings.violations.len();
    let shown = if count > arguments.limit { format!(" ({} shown)", arguments.limit) } else { String::new() };
    let noun = if count == 1 { "violation" } else { "violations" };
    eprintln!("{}: not verified: {count} {noun}{shown}", arguments.input.display());
    Ok(ExitCode::FAILURE)
}

fn summary(path: &Path, findings: &Findings) -> String {
    let Findings { functions, operands, tagged_slots, sources, runtime_functions, .. } = findings;
    format!(
        "{}: verified for --protect {}\n  \
         checked: functions {functions}, operands {operands}, tagged slots {tagged_slots}\n  \
         trusted: sources of protected pointers {sources}, functions of the runtime {runtime_functions}\n",
        path.display(),
        findings.protect.unwrap_or_default().name(),
    )
}

fn explain(path: &Path, violation: &Violation) -> String {
    let (name, meaning) = violation.describe();
    let function = violation.function.map(|it| format!("in `{}`: ", it.name().escape_debug())).unwrap_or_default();
    let quote = |role: &str, value: Option<Value>| {
        let Some(value) = value else { return String::new() };
        let text = if value.is_global() { format!("@{}", value.name().escape_debug()) } else { format!("{value:?}") };
        let place = value.source_line().map(|(file, line)| format!("  ({}:{line})", file.escape_debug()));
        let text = text.lines().map(str::trim).collect::<Vec<_>>().join(" ");
        format!("  {role} {:.300}{}\n", text.split(", !").next().unwrap_or_default(), place.unwrap_or_default())
    };
    let (at, from) = (quote("at  ", violation.instruction), quote("from", violation.origin));
    format!("{}: error[{name}]: {function}{meaning}\n{at}{from}", path.display())
}
