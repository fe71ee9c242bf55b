//! Bad input does no harm: a clear error and status 2, or a conservative verdict; never a crash or a damaged output.

mod classifications;
mod extremes;
mod modules;
mod outputs;
mod unusual_modules;

use anyhow::{Result, ensure};
use colorstack_testsuite::{Finished, Run, Scratch};
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(240);

const PROGRAM: &str = r#"
int puts(const char *);
int main(int count, char **words) {
    char text[32] = "";
    text[count] = words[0][0];
    return puts(text);
}
"#;

fn program(scratch: &Scratch) -> Result<PathBuf> {
    scratch.compile_text("program.c", PROGRAM, &["-O1"])
}

/// Demands status 2, no output, and a short message that holds each of `words`.
fn refuses(command: &mut Command, words: &[&str]) -> Result<()> {
    let Finished { command, status, stdout, stderr } = command.finish_within(PATIENCE, &[])?;
    ensure!(status.code() == Some(2), "{command}\nended with {status}: {stderr}");
    ensure!(stdout.is_empty(), "{command}\nprinted an output");
    ensure!(stderr.len() < 1000 && !stderr.contains("panicked"), "{command}\nsaid: {stderr}");
    for word in words {
        ensure!(stderr.contains(word), "{command}\ndoes not say `{word}`: {stderr}");
    }
    Ok(())
}
