//! `colorstack-cc`, `colorstack-c++` and `colorstack-run`, driven from a shell as a build drives them.

mod compiling;
mod linking;
mod rebuilding;
mod tools;

use anyhow::Result;
use colorstack_testsuite::{Finished, Run, Scratch, search_path};
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

const SIGSEGV: i32 = 11;

/// Prints its argument through `echo`. An argument of more than 15 bytes overflows a buffer there.
const MAIN: &str = "void echo(const char *); int main(int argc, char **argv) { echo(argv[1]); }";

const ECHO: &str = r#"
#include <stdio.h>
#include <string.h>
void echo(const char *text) {
    char line[16];
    strcpy(line, text);
    puts(line);
}"#;

/// A folder with `main.c` and `echo.c`. In its commands, `$PLAIN` is clang without colorstack.
struct Project {
    scratch: Scratch,
}

impl Project {
    fn new(more_files: &[(&str, &str)]) -> Result<Self> {
        let scratch = Scratch::new()?;
        for (name, text) in [("main.c", MAIN), ("echo.c", ECHO)].iter().chain(more_files) {
            scratch.write(name, format!("{text}\n"))?;
        }
        Ok(Self { scratch })
    }

    fn shell(&self, script: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-ec", script]).current_dir(self.scratch.dir()).env("PATH", search_path());
        shell
            .env("PLAIN", "clang-19 --target=aarch64-linux-gnu -fuse-ld=lld -Qunused-arguments")
            .env_remove("COLORSTACK_FLAGS");
        shell
    }

    fn attempt(&self, script: &str) -> Result<Finished> {
        self.shell(script).finish()
    }

    /// Demands success without a warning, and gives the standard output.
    fn run(&self, script: &str) -> Result<String> {
        let finished = self.attempt(script)?.success()?;
        assert!(finished.stderr.is_empty(), "{script}\n{}", finished.stderr);
        Ok(finished.text())
    }

    /// `program` echoes a short argument, and dies of a tag fault on a long one.
    fn assert_protected(&self, program: &str) -> Result<()> {
        assert_eq!(self.run(&format!("colorstack-run {program} short"))?, "short\n");
        let overflow = self.attempt(&format!("exec colorstack-run {program} twenty-bytes-of-text"))?;
        assert_eq!(overflow.status.signal(), Some(SIGSEGV), "{overflow:?}");
        assert!(overflow.stdout.is_empty() && overflow.stderr.contains("colorstack"), "{overflow:?}");
        Ok(())
    }
}
