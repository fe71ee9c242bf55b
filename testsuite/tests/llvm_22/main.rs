//! The build for LLVM 22, reached through the usual commands. `testsuite/run --llvm 22` runs these.

mod handover;
mod novelties;
mod reading;

use anyhow::Result;
use colorstack_testsuite::{Run, Scratch, search_path};
use std::process::Command;

/// Echoes its argument through a buffer of 16 bytes.
const ECHO: &str = "#include <stdio.h>\n#include <string.h>\n\
    int main(int count, char **words) { char line[16]; strcpy(line, words[1]); return puts(line) < 0; }\n";

/// Runs a script in a folder with `echo.c`, and gives its output. `$TARGET` is clang's flag for AArch64.
fn shell(script: &str) -> Result<String> {
    let scratch = Scratch::new()?;
    scratch.write("echo.c", ECHO)?;
    let mut shell = Command::new("bash");
    shell.args(["-ec", &format!("set -o pipefail\n{script}")]).current_dir(scratch.dir()).env("PATH", search_path());
    shell.env("TARGET", "--target=aarch64-linux-gnu").env_remove("COLORSTACK_FLAGS").succeed()
}
