//! One line on a terminal that says what the link is busy with.

use super::{NAME, print_diagnostics};
use std::io::IsTerminal;
use std::sync::Mutex;

/// Holds the width of what is shown, if there is a terminal.
pub struct Progress(Option<Mutex<usize>>);

impl Progress {
    pub fn new() -> Self {
        Self(std::io::stderr().is_terminal().then(Mutex::default))
    }

    pub fn show(&self, activity: &str) {
        self.replace(&format!("{NAME}: {activity}"));
    }

    pub fn clear(&self) {
        self.replace("");
    }

    fn replace(&self, text: &str) {
        let Some(mut width) = self.0.as_ref().and_then(|width| width.lock().ok()) else { return };
        // Without escape sequences, which not every terminal has.
        print_diagnostics(format!("\r{text:0$}\r", *width).as_bytes());
        *width = text.len();
    }
}
