//! A status line for long runs.

use std::io::{IsTerminal, Write, stderr};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// Shorter runs show nothing.
const PATIENCE: Duration = Duration::from_millis(700);
const TICK: Duration = Duration::from_millis(200);
const CLEAR_LINE: &str = "\r\x1B[K";

/// Runs `work`, showing the stage that it last named and the time taken, if standard error is a terminal.
pub fn watch<T>(wanted: bool, work: impl FnOnce(&(dyn Fn(&str) + Sync)) -> T) -> T {
    if !wanted || !stderr().is_terminal() || std::env::var_os("TERM").is_some_and(|term| term == "dumb") {
        return work(&|_| ());
    }
    let (stages, heard) = mpsc::channel();
    std::thread::scope(|scope| {
        scope.spawn(move || show(&heard));
        // The closure owns the sender, so the line is cleared even if `work` panics.
        work(&move |stage| drop(stages.send(stage.to_owned())))
    })
}

fn show(stages: &mpsc::Receiver<String>) {
    let start = Instant::now();
    let mut stage = String::new();
    let mut shown = false;
    loop {
        match stages.recv_timeout(TICK) {
            Ok(next) => stage = next,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        if start.elapsed() > PATIENCE {
            shown = true;
            let _ = write!(stderr(), "{CLEAR_LINE}{stage}... {:.1} s", start.elapsed().as_secs_f32());
        }
    }
    if shown {
        let _ = write!(stderr(), "{CLEAR_LINE}");
    }
}
