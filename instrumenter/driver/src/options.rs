//! The `--colorstack-*` options, which the compilers and the linker share.

use super::arguments::{expand, own, split, strip_prefix};
use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Parser};
use colorstack_format::Protect;
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

/// Holds options that come before the command line's. The compilers reach their linker through it.
pub const VARIABLE: &str = "COLORSTACK_FLAGS";

/// Drop-in C and C++ compilers that protect the stack of AArch64 Linux programs.
///
/// Every other argument is clang's. All but --colorstack-llvm act when linking, and may also stand in COLORSTACK_FLAGS.
#[derive(Debug, Parser)]
#[command(
    name = "colorstack-cc",
    version,
    override_usage = "colorstack-cc|colorstack-c++ [OPTIONS] CLANG-ARGUMENTS...",
    no_binary_name = true,
    disable_help_flag = true,
    disable_version_flag = true,
    args_override_self = true
)]
pub struct Options {
    /// The release of clang and LLVM to build with; 22 needs `./setup --llvm 22`
    #[arg(long = "colorstack-llvm", value_name = "RELEASE", require_equals = true, default_value = "19")]
    #[arg(value_parser = PossibleValuesParser::new(["19", "22"]).try_map(|it| it.parse::<u32>()))]
    pub llvm: u32,
    /// Which accesses a forged pointer is kept from
    #[arg(long = "colorstack-protect", value_name = "MODE", require_equals = true, default_value = "all")]
    pub protect: Protect,
    /// Keep OUTPUT.colorstack.json and OUTPUT.colorstack.html, beside the output or in DIR
    #[arg(long = "colorstack-report", value_name = "DIR", require_equals = true)]
    pub report: Option<Option<PathBuf>>,
    /// Keep the whole program as OUTPUT.colorstack.bc and, hardened, as OUTPUT.colorstack.tagged.bc
    #[arg(long = "colorstack-keep-bitcode")]
    pub keep_bitcode: bool,
    /// Check the hardened module with colorstack-verify
    #[arg(long = "colorstack-verify")]
    pub verify: bool,
    /// Add models of library functions (may be repeated)
    #[arg(long = "colorstack-models", value_name = "FILE", require_equals = true)]
    pub models: Vec<PathBuf>,
    /// How many calls deep an address is followed
    #[arg(long = "colorstack-depth-limit", value_name = "N", require_equals = true)]
    pub depth_limit: Option<u32>,
    /// Let this function load from any stack, as a collector or a profiler must (may be repeated)
    #[arg(long = "colorstack-reads-stack", value_name = "NAME", require_equals = true)]
    pub reads_stack: Vec<String>,
    /// What the program does on a CPU without MTE: stop (the default), or run unprotected
    #[arg(long = "colorstack-without-mte", value_name = "stop|run", require_equals = true)]
    #[arg(value_parser = ["stop", "run"], hide_possible_values = true)]
    pub without_mte: Option<String>,
    /// Build the overhead analogue, which runs without MTE and protects nothing
    #[arg(long = "colorstack-analogue")]
    pub analogue: bool,
    /// Do not warn of code that was compiled without colorstack
    #[arg(long = "colorstack-allow-unhardened")]
    pub allow_unhardened: bool,
    /// How many megabytes of generated code are kept under XDG_CACHE_HOME; 0 turns the cache off
    #[arg(long = "colorstack-cache-size", value_name = "MB", require_equals = true, default_value = "1024")]
    pub cache_size: u32,
    /// Print this help
    #[arg(long = "colorstack-help", action = ArgAction::HelpLong)]
    help: Option<bool>,
    /// Print colorstack's version; --version prints clang's
    #[arg(long = "colorstack-version", action = ArgAction::Version)]
    version: Option<bool>,
}

/// A command line, with its response files expanded.
pub struct CommandLine {
    pub options: Options,
    /// The words that `options` was read from.
    pub ours: Vec<OsString>,
    /// What is left for the wrapped tool.
    pub theirs: Vec<OsString>,
}

impl CommandLine {
    /// Reads this process's arguments. A bad option, or a request for help, ends the process.
    pub fn read() -> Result<Self> {
        let arguments = expand(own()?.to_vec())?;
        let (given, theirs): (Vec<_>, _) =
            arguments.into_iter().partition(|word| strip_prefix(word, "--colorstack-").is_some());
        let mut ours = split(std::env::var_os(VARIABLE).unwrap_or_default().as_bytes());
        ours.extend(given);
        Ok(Self { options: Options::parse_from(&ours), ours, theirs })
    }
}
