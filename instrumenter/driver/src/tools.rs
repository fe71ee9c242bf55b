//! Finds and runs LLVM's tools and colorstack's other commands.

use crate::options::Options;
use anyhow::{Context, Result, ensure};
use colorstack_llvm::load::LLVM_RELEASE;
use colorstack_llvm::newer;
use std::env;
use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Output};
use tempfile::TempDir;

/// A tool ended with this status, after printing its own message.
#[derive(Debug, thiserror::Error)]
#[error("a tool ended with status {0}")]
pub struct Failed(pub u8);

/// The work is for the newer build. It says why.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct NeedsNewer(pub String);

/// Fails if the options ask for a newer release of LLVM than this build's.
pub fn check_release(options: &Options) -> Result<()> {
    ensure!(!newer::is_needed_for(options.llvm), NeedsNewer(format!("--colorstack-llvm={} is given", options.llvm)));
    Ok(())
}

/// Fails if only the newer build reads `file`, which that release of LLVM wrote.
pub fn check_writer(file: &OsStr, release: Option<u32>) -> Result<()> {
    match release.filter(|&release| newer::is_needed_for(release)) {
        Some(release) => Err(NeedsNewer(format!("{} was written by LLVM {release}", file.display())).into()),
        None => Ok(()),
    }
}

/// A tool of this build's LLVM: `NAME` in the folder that a variable names, or else such as `NAME-19` on the `PATH`.
pub fn llvm(name: &str) -> Command {
    match env::var_os(folder_variable()).filter(|folder| !folder.is_empty()) {
        Some(folder) => Command::new(PathBuf::from(folder).join(name)),
        None => Command::new(format!("{name}-{LLVM_RELEASE}")),
    }
}

fn folder_variable() -> &'static str {
    if LLVM_RELEASE == newer::RELEASE { "COLORSTACK_LLVM_22" } else { "COLORSTACK_LLVM" }
}

/// What tells one build of a tool from another; `None` if it does not run.
pub fn identity(mut tool: Command) -> Option<Vec<u8>> {
    let program = PathBuf::from(tool.get_program());
    let folders = env::var_os("PATH").filter(|_| program.components().count() == 1).unwrap_or_default();
    let about = env::split_paths(&folders).find_map(|folder| folder.join(&program).metadata().ok())?;
    let version = tool.arg("--version").output().ok().filter(|run| run.status.success())?.stdout;
    Some([version, format!("{} {:?}", about.len(), about.modified().ok()?).into()].concat())
}

/// Another of colorstack's commands: beside this one, or else on the `PATH`.
pub fn sibling(name: &str) -> PathBuf {
    let beside = env::current_exe().ok().map(|this| this.with_file_name(name));
    beside.filter(|path| path.is_file()).unwrap_or_else(|| name.into())
}

pub fn run(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| cannot_start(command))?;
    check(command, status)
}

/// Runs a tool and keeps what it prints, whatever its status.
pub fn capture(command: &mut Command) -> Result<Output> {
    command.output().with_context(|| cannot_start(command))
}

pub fn check(command: &Command, status: ExitStatus) -> Result<()> {
    match status.code() {
        Some(0) => Ok(()),
        Some(code) => Err(Failed(code as u8).into()),
        None => anyhow::bail!("{} was ended by {status}", command.get_program().display()),
    }
}

pub fn cannot_start(command: &Command) -> String {
    let name = command.get_program().to_string_lossy();
    let remedy = match &*name {
        _ if name.starts_with("colorstack-") => "keep all of colorstack's commands in one folder",
        _ if name.starts_with("qemu-") => "install qemu-user",
        _ => &format!(
            "install clang-{0}, lld-{0} and llvm-{0}, or set {1} to the folder of LLVM {0}'s tools",
            LLVM_RELEASE,
            folder_variable()
        ),
    };
    format!("cannot start {name} ({remedy})")
}

pub fn temporary_folder() -> Result<TempDir> {
    TempDir::with_prefix("colorstack-").context("cannot make a temporary folder (set TMPDIR to a writable one)")
}
