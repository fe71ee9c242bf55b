//! The command line's grammar and help.

use crate::DEFAULT_DEPTH_LIMIT;
use clap::builder::NonEmptyStringValueParser;
use clap::{ColorChoice, Parser, ValueEnum, ValueHint};
use clap_complete::Shell;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  colorstack-analyze prog.bc                        a summary
  colorstack-analyze prog.bc --report html          the full report, as prog.html
  colorstack-analyze prog.bc --explain parse:buf    why `buf` in `parse` got its verdict
  colorstack-analyze prog.bc --report json -o prog.json
  colorstack-analyze prog.bc --baseline prog.json --fail-on regression

Exit status: 0 done, 1 a requested check failed, 2 bad input or usage.";

/// Classifies every stack allocation of a program as safe, guarded or unsafe, and says why.
#[derive(Parser)]
#[command(name = "colorstack-analyze", version, after_help = EXAMPLES, arg_required_else_help = true)]
pub struct Arguments {
    /// LLVM bitcode or textual IR; several files are linked into one program
    #[arg(value_name = "MODULE", value_hint = ValueHint::FilePath)]
    #[arg(required_unless_present_any = ["from_classification", "completions", "print_schema"])]
    pub inputs: Vec<PathBuf>,

    /// The report to make
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    pub report: Format,
    /// Where to write the report [default: standard output, or MODULE's name with .html]
    #[arg(short, long, value_name = "PATH", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// Show the reasons for one function's or variable's verdicts, in place of the summary
    #[arg(long, value_name = "FUNCTION[:VARIABLE]")]
    pub explain: Vec<String>,
    /// The program's name in reports [default: the first MODULE's]
    #[arg(long, value_name = "NAME")]
    pub title: Option<String>,
    /// When to colour text; `auto` honours NO_COLOR
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    pub color: ColorChoice,
    /// Show no progress, and do not say where the report went
    #[arg(short, long)]
    pub quiet: bool,

    /// How many calls deep an address is followed
    #[arg(long, value_name = "N", default_value_t = DEFAULT_DEPTH_LIMIT, help_heading = "Analysis")]
    pub depth_limit: u32,
    /// Your own models of library functions
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Analysis")]
    pub models: Vec<PathBuf>,
    /// An object or a library that is linked in without analysis, and may call exported functions
    #[arg(long, value_name = "NAME", help_heading = "Analysis")]
    pub unanalysed: Vec<String>,
    /// A function that may load from any stack, such as a collector's; its stores stay masked
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new(), help_heading = "Analysis")]
    pub reads_stack: Vec<String>,
    /// Report on a saved classification instead of analysing
    #[arg(long, alias = "from", value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Analysis")]
    #[arg(conflicts_with_all = ["inputs", "depth_limit", "models", "unanalysed", "reads_stack", "dump_facts"])]
    pub from_classification: Option<PathBuf>,

    /// Look for sources under DIR, and make SARIF's paths relative to it
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, value_parser = directory, help_heading = "Sources")]
    pub source_root: Vec<PathBuf>,
    /// Look under NEW for the sources that debug info places under OLD
    #[arg(long, value_name = "OLD=NEW", value_parser = remapping, help_heading = "Sources")]
    #[arg(aliases = ["prefix-map", "path-equivalence"])]
    pub remap_path_prefix: Vec<(PathBuf, PathBuf)>,

    /// List what became less or more safe since an earlier classification
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Review")]
    pub baseline: Option<PathBuf>,
    /// Exit with status 1 on this kind of change from the baseline
    #[arg(long, value_name = "CHANGE", requires = "baseline", help_heading = "Review")]
    pub fail_on: Option<FailOn>,
    /// Exit with status 1 if a smaller share of the allocations is safe or guarded
    #[arg(long, value_name = "PERCENT", value_parser = percentage, help_heading = "Review")]
    pub min_protected: Option<f64>,

    /// Write the JSON classification too, whatever the report
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Data")]
    pub save_classification: Option<PathBuf>,
    /// Write one TSV file for each relation
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Data")]
    pub dump_facts: Option<PathBuf>,
    /// Print the classification's JSON Schema
    #[arg(long, exclusive = true, help_heading = "Data")]
    pub print_schema: bool,
    /// Print a shell's completion script
    #[arg(long, value_name = "SHELL", exclusive = true, help_heading = "Data")]
    pub completions: Option<Shell>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// A summary for the terminal
    Text,
    /// The classification, which colorstack-instrument reads
    Json,
    /// One self-contained page
    Html,
    /// SARIF 2.1.0, for code scanning
    Sarif,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum FailOn {
    /// An allocation became less safe, or a new one is unsafe
    Regression,
    /// An allocation of the baseline became less safe; new ones may be unsafe
    LessSafe,
}

fn directory(text: &str) -> Result<PathBuf, String> {
    Some(PathBuf::from(text)).filter(|path| path.is_dir()).ok_or_else(|| "there is no such directory".into())
}

fn remapping(text: &str) -> Result<(PathBuf, PathBuf), String> {
    let (old, new) = text.split_once('=').ok_or("expected OLD=NEW, such as /build/src=./src")?;
    Ok((old.into(), new.into()))
}

fn percentage(text: &str) -> Result<f64, String> {
    let number = text.strip_suffix('%').unwrap_or(text).parse().ok();
    number.filter(|n| (0.0..=100.0).contains(n)).ok_or_else(|| "expected a number from 0 to 100, such as 62.5".into())
}
