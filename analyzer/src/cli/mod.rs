//! The `colorstack-analyze` command.

mod arguments;
mod progress;

use crate::{Options, analysis};
use anyhow::{Context, Result, anyhow, ensure};
use arguments::{Arguments, FailOn, Format};
use clap::{ColorChoice, CommandFactory, Parser};
use colorstack_llvm::load::hand_over_as;
use colorstack_reports::baseline::{Baseline, ChangeKind, Review};
use colorstack_reports::names::counted;
use colorstack_reports::report::{Report, percent};
use colorstack_reports::sources::Search;
use colorstack_reports::unseen::Unseen;
use colorstack_reports::{Analysis, html, json, output, sarif, terminal};
use std::io::{Write, stderr, stdout};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const NAME: &str = "colorstack-analyze";

/// LLVM and the IR parser recurse over constants, types and metadata. Only the pages that are used cost memory.
const STACK_BYTES: usize = 512 << 20;

pub fn main() -> ExitCode {
    hand_over_as(NAME);
    let arguments = Arguments::parse();
    let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || run(&arguments));
    let outcome = worker.context("cannot reserve a stack; raise the memory limit").and_then(|worker| {
        worker.join().map_err(|_| anyhow!("internal error; please report it, with the input that caused it"))?
    });
    match outcome {
        Ok(failures) => {
            failures.iter().for_each(|failure| tell(&format!("{NAME}: check failed: {failure}\n")));
            ExitCode::from(u8::from(!failures.is_empty()))
        }
        Err(error) => {
            tell(&format!("{NAME}: error: {error:#}\n"));
            ExitCode::from(2)
        }
    }
}

/// Gives the requested checks that failed.
fn run(arguments: &Arguments) -> Result<Vec<String>> {
    if let Some(text) = self_description(arguments) {
        output::print(&text)?;
        return Ok(Vec::new());
    }
    let destination = destination(arguments);
    check_outputs(arguments, &destination)?;
    // A bad baseline should not wait for the analysis, but a pipe must: the newer build may start all over.
    let read_baseline = || arguments.baseline.as_deref().map(Baseline::read).transpose();
    let is_piped = arguments.baseline.as_ref().is_some_and(|path| path.exists() && !path.is_file());
    let early_baseline = if is_piped { None } else { read_baseline()? };
    let analysis = classify(arguments)?;

    let search = Search { roots: arguments.source_root.clone(), remaps: arguments.remap_path_prefix.clone() };
    let report = Report::new(&analysis.classification, &title(arguments), &search);
    let baseline = if is_piped { read_baseline()? } else { early_baseline };
    let review = baseline.map(|baseline| baseline.compare(&report));
    publish(arguments, &destination, &analysis, &report, review.as_ref())?;
    Ok(failed_checks(arguments, &report, review.as_ref()))
}

fn self_description(arguments: &Arguments) -> Option<String> {
    let completions = arguments.completions.map(|shell| {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Arguments::command(), NAME, &mut script);
        String::from_utf8_lossy(&script).into_owned()
    });
    completions.or(arguments.print_schema.then(|| json::SCHEMA.to_owned()))
}

fn first_input(arguments: &Arguments) -> &Path {
    arguments.inputs.first().or(arguments.from_classification.as_ref()).expect("the parser requires one of them")
}

fn title(arguments: &Arguments) -> String {
    arguments.title.clone().unwrap_or_else(|| {
        let name = first_input(arguments).file_name().unwrap_or_default().to_string_lossy();
        match arguments.inputs.len() {
            0 | 1 => name.into_owned(),
            inputs => format!("{name} and {} more", inputs - 1),
        }
    })
}

fn destination(arguments: &Arguments) -> PathBuf {
    arguments.output.clone().unwrap_or_else(|| match arguments.report {
        Format::Html => {
            Path::new(first_input(arguments).file_name().unwrap_or("report".as_ref())).with_extension("html")
        }
        _ => "-".into(),
    })
}

fn check_outputs(arguments: &Arguments, destination: &Path) -> Result<()> {
    let inputs = || {
        let files = arguments.inputs.iter().chain(&arguments.models);
        files.chain(&arguments.from_classification).chain(&arguments.baseline)
    };
    output::check(destination, inputs())?;
    if let Some(saved) = &arguments.save_classification {
        output::check(saved, inputs())?;
        let remedy = "give -o and --save-classification different paths";
        ensure!(!output::collide(saved, destination), "cannot write {} twice; {remedy}", saved.display());
    }
    Ok(())
}

fn classify(arguments: &Arguments) -> Result<Analysis> {
    if let Some(path) = &arguments.from_classification {
        return Ok(Analysis::read(path)?);
    }
    let options = Options {
        depth_limit: arguments.depth_limit,
        models: arguments.models.clone(),
        dump_facts: arguments.dump_facts.clone(),
        open: !arguments.unanalysed.is_empty(),
    };
    let (mut analysis, warnings) = progress::watch(!arguments.quiet, |stage| {
        analysis(&arguments.inputs, &options, &arguments.reads_stack, stage)
    })?;
    warnings.iter().for_each(|warning| tell(&format!("{NAME}: warning: {}: {warning}\n", title(arguments))));
    analysis.classification.unanalysed = arguments.unanalysed.clone();
    Ok(analysis)
}

/// Renders everything before it writes anything, so that a mistaken `--explain` leaves no output behind.
fn publish(
    arguments: &Arguments,
    destination: &Path,
    analysis: &Analysis,
    report: &Report,
    review: Option<&Review>,
) -> Result<()> {
    let on_stdout = output::is_standard_output(destination);
    let is_text = arguments.report == Format::Text;
    // Text for the reader must not mix with a report that a program reads.
    let prose_on_stderr = on_stdout && !is_text;
    let colour = match arguments.color {
        ColorChoice::Always => true,
        ColorChoice::Never => false,
        ColorChoice::Auto if is_text && !on_stdout => false,
        ColorChoice::Auto if prose_on_stderr => anstream::AutoStream::choice(&stderr()) != anstream::ColorChoice::Never,
        ColorChoice::Auto => anstream::AutoStream::choice(&stdout()) != anstream::ColorChoice::Never,
    };
    let unseen =
        Unseen::new(&analysis.classification, &analysis.pointer_free).with_stack_readers(&analysis.stack_readers);
    let mut prose = prose(arguments, report, &unseen, review, colour)?;
    let rendered = match arguments.report {
        Format::Text => std::mem::take(&mut prose),
        Format::Json => analysis.to_json(),
        Format::Html => html::render_with(report, &unseen, review, &command_line()),
        Format::Sarif => {
            let (log, omissions) = sarif::render_with(report, &unseen, review, &project_root(), first_input(arguments));
            omissions.iter().for_each(|omission| tell(&format!("{NAME}: warning: SARIF: {omission}\n")));
            log
        }
    };

    if let Some(path) = &arguments.save_classification {
        output::write(path, analysis.to_json().as_bytes())?;
    }
    output::write(destination, rendered.as_bytes())?;
    if arguments.report == Format::Html && !on_stdout && !arguments.quiet {
        prose += &format!("Wrote {}\n", destination.display());
    }
    if prose_on_stderr {
        tell(&prose);
        return Ok(());
    }
    Ok(output::print(&prose)?)
}

fn prose(
    arguments: &Arguments,
    report: &Report,
    unseen: &Unseen,
    review: Option<&Review>,
    colour: bool,
) -> Result<String> {
    let mut parts = Vec::new();
    for query in &arguments.explain {
        parts.push(terminal::explain(report, query, colour).with_context(|| report.title.clone())?);
    }
    if parts.is_empty() && arguments.report == Format::Text {
        parts.push(terminal::summary_with(report, unseen, colour));
    }
    if let Some((review, path)) = review.zip(arguments.baseline.as_ref()) {
        parts.push(terminal::review(report, review, &path.to_string_lossy(), colour));
    }
    Ok(parts.join("\n"))
}

fn failed_checks(arguments: &Arguments, report: &Report, review: Option<&Review>) -> Vec<String> {
    let mut failures = Vec::new();
    let regressions = match (review, arguments.fail_on) {
        (Some(review), Some(FailOn::Regression)) => review.regressions(),
        (Some(review), Some(FailOn::LessSafe)) => review.count(ChangeKind::LessSafe),
        _ => 0,
    };
    if regressions > 0 {
        failures.push(format!("{} since the baseline", counted(regressions, "regression")));
    }
    let (protected, total) = (report.protected().count, report.total().count);
    // One correctly rounded division, so that exactly 57% meets a minimum of 57.
    if let Some(minimum) = arguments.min_protected
        && total > 0
        && (protected * 100) as f64 / (total as f64) < minimum
    {
        let share = percent(protected, total);
        failures.push(format!("{share} of the allocations are protected, less than the required {minimum}%"));
    }
    failures
}

/// The checkout that holds the working directory, or else the working directory.
fn project_root() -> PathBuf {
    let here = std::env::current_dir().unwrap_or_default();
    here.ancestors().find(|directory| directory.join(".git").exists()).unwrap_or(&here).to_owned()
}

fn command_line() -> String {
    let words = std::env::args_os().skip(1).map(|word| {
        let word = word.to_string_lossy();
        let plain = !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_./=:,+%@".contains(c));
        if plain { word.into_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
    });
    std::iter::once(NAME.to_owned()).chain(words).collect::<Vec<_>>().join(" ")
}

/// Writes to standard error. If that is closed, there is nobody left to tell.
fn tell(text: &str) {
    let _ = stderr().write_all(text.as_bytes());
}
