//! The time and memory that a command takes.
#![allow(unsafe_code)]

use anyhow::{Context, Result, ensure};
use colorstack_testsuite::{Protect, command};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub seconds: f64,
    /// User and system time over all threads, which other load on the machine changes less.
    pub processor_seconds: f64,
    /// The peak of the resident set.
    pub megabytes: f64,
}

pub fn analyze(module: &Path, classification: &Path) -> Result<Usage> {
    measure(command("colorstack-analyze").arg(module).args(["--report", "json", "-o"]).arg(classification))
}

pub fn instrument(module: &Path, classification: &Path, protect: Protect, tagged: &Path) -> Result<Usage> {
    let mut instrument = command("colorstack-instrument");
    instrument.arg(module).arg("--classification").arg(classification);
    measure(instrument.args(["--protect", protect.name(), "-o"]).arg(tagged))
}

pub fn measure(command: &mut Command) -> Result<Usage> {
    let start = Instant::now();
    let process = command.stdout(Stdio::null()).spawn().with_context(|| format!("cannot start {command:?}"))?.id();
    let mut status = 0;
    // SAFETY: all zeros are a valid `rusage`, and the process is our child, for which nothing else waits.
    let (waited, used) = unsafe {
        let mut used: libc::rusage = std::mem::zeroed();
        (libc::wait4(process as libc::pid_t, &mut status, 0, &mut used), used)
    };
    ensure!(waited > 0 && status == 0, "{command:?} failed");
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    Ok(Usage {
        seconds: start.elapsed().as_secs_f64(),
        processor_seconds: seconds(used.ru_utime) + seconds(used.ru_stime),
        megabytes: used.ru_maxrss as f64 / 1024.0,
    })
}
