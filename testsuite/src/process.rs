//! Runs a command to its end, or to a time limit.

use anyhow::{Context, Result, bail, ensure};
use std::fs::File;
use std::io::{Read, Seek, Write};
use std::process::{Command, ExitStatus};
use std::time::Duration;
use wait_timeout::ChildExt;

/// Long enough for any one step on a busy machine: only a hang reaches it.
const TIME_LIMIT: Duration = Duration::from_secs(900);

pub trait Run {
    /// Runs with `stdin` as input. Only a failure to start, or reaching `limit`, is an error.
    fn finish_within(&mut self, limit: Duration, stdin: &[u8]) -> Result<Finished>;

    /// Runs with `stdin` as input, whatever the exit status.
    fn finish_with(&mut self, stdin: &[u8]) -> Result<Finished> {
        self.finish_within(TIME_LIMIT, stdin)
    }

    /// Runs without input, whatever the exit status.
    fn finish(&mut self) -> Result<Finished> {
        self.finish_with(&[])
    }

    /// Runs without input, demands status 0, and gives the standard output.
    fn succeed(&mut self) -> Result<String> {
        Ok(self.finish()?.success()?.text())
    }
}

#[derive(Clone, Debug)]
pub struct Finished {
    /// The command line, for messages.
    pub command: String,
    pub status: ExitStatus,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Finished {
    /// The standard output as text.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned()
    }

    /// An error with the command line and the end of its output, unless the status is 0.
    pub fn success(self) -> Result<Self> {
        ensure!(
            self.status.success(),
            "{}\nended with {}\n{}{}",
            self.command,
            self.status,
            tail(&self.text()),
            tail(&self.stderr)
        );
        Ok(self)
    }
}

impl Run for Command {
    fn finish_within(&mut self, limit: Duration, stdin: &[u8]) -> Result<Finished> {
        let words = std::iter::once(self.get_program()).chain(self.get_args());
        let command = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");

        // Files, unlike pipes, neither fill up nor stay open in a grandchild.
        let (mut input, stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?, tempfile::tempfile()?);
        input.write_all(stdin)?;
        input.rewind()?;
        self.stdin(input).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);

        let mut child = self.spawn().with_context(|| format!("cannot start {command}"))?;
        let Some(status) = child.wait_timeout(limit)? else {
            child.kill()?;
            child.wait()?;
            bail!("{command}\ndid not end within {} s", limit.as_secs());
        };
        let stderr = String::from_utf8_lossy(&contents(stderr)?).into_owned();
        Ok(Finished { command, status, stdout: contents(stdout)?, stderr })
    }
}

fn contents(mut file: File) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn tail(text: &str) -> &str {
    text.char_indices().nth_back(2000).map_or(text, |(start, _)| &text[start..])
}
