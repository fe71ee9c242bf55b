//! The commands that a build runs: drop-in compilers, their linker, and an emulator for the result.
//!
//! `colorstack-cc` is clang, told to write bitcode and to link with `colorstack-ld`. So clang alone decides what a
//! command line means, and the linker is the one place where a program is hardened.

pub mod compile;
pub mod link;
pub mod run;

mod arguments;
mod options;
mod tools;

use std::process::ExitCode;

/// Prints an error under the command's name. A tool that failed has spoken for itself, and its status is passed on.
fn conclude(name: &str, result: anyhow::Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    if let Some(tools::Failed(status)) = error.downcast_ref() {
        return ExitCode::from(*status);
    }
    eprintln!("{name}: error: {error:#}");
    ExitCode::from(2)
}
