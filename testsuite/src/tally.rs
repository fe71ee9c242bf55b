//! Counts a campaign's results.

use anyhow::Result;
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[derive(Default)]
pub struct Tally {
    passed: AtomicUsize,
    failed: AtomicUsize,
}

impl Tally {
    /// A failure is printed at once.
    pub fn record(&self, name: &str, result: Result<()>) {
        match result {
            Ok(()) => self.passed.fetch_add(1, Relaxed),
            Err(error) => {
                println!("FAIL {name}: {error:#}");
                self.failed.fetch_add(1, Relaxed)
            }
        };
    }

    /// Prints the closing line. A campaign that ran nothing has failed.
    pub fn conclude(self) -> ExitCode {
        let (passed, failed) = (self.passed.into_inner(), self.failed.into_inner());
        println!("{passed} passed, {failed} failed");
        if passed > 0 && failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
    }
}
