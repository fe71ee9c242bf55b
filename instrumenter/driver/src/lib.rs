//! The commands that a build runs: drop-in compilers, their linker, and an emulator for the result.
//!
//! `colorstack-cc` is clang, told to keep each file's IR in its object and to link with `colorstack-ld`. So clang alone decides what a
//! command line means, and the linker is the one place where a program is hardened.

pub mod compile;
pub mod link;
pub mod run;

mod arguments;
mod options;
mod record;
mod tools;

use colorstack_llvm::newer;
use std::process::ExitCode;

/// Prints an error under the command's name. A tool that failed has spoken for itself, and its status is passed on.
/// Work for the newer build starts again there, now that this one has removed its temporary files.
fn conclude(name: &str, result: anyhow::Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    if let Some(tools::Failed(status)) = error.downcast_ref() {
        return ExitCode::from(*status);
    }
    let message = match error.downcast_ref() {
        Some(tools::NeedsNewer(cause)) => match newer::command(&name.replace("c++", "cxx")) {
            Some(mut command) => {
                format!(
                    "{cause}: {}; {}",
                    newer::exec(command.args(arguments::own().unwrap_or_default())),
                    newer::REMEDY
                )
            }
            None => format!("{cause}, and colorstack has no build for LLVM {}; {}", newer::RELEASE, newer::REMEDY),
        },
        None => format!("{error:#}"),
    };
    eprintln!("{name}: error: {message}");
    ExitCode::from(2)
}
