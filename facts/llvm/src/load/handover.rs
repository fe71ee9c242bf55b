//! Starts the command again in the newer build, when an input turns out to need it.
#![allow(unsafe_code)]

use super::Fault;
use crate::newer;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

static COMMAND: OnceLock<&str> = OnceLock::new();

/// Says that this process is the command `name`, and has done nothing yet that it cannot do again.
/// From then on, [`load`](super::load) does not return when the newer build takes over.
pub fn hand_over_as(name: &'static str) {
    _ = COMMAND.set(name);
}

/// The inputs that came from a pipe or a device, and so cannot be read again, by their place among the inputs.
#[derive(Default)]
pub(super) struct Handover(Vec<(usize, Vec<u8>)>);

impl Handover {
    /// Where the input at `place` is to be read from: its own path, or the copy that an older build left.
    pub fn source(place: usize, path: &Path) -> PathBuf {
        let copy = std::env::var_os(variable(place)).filter(|_| COMMAND.get().is_some());
        copy.map_or_else(|| path.to_owned(), PathBuf::from)
    }

    pub fn remember(&mut self, place: usize, path: &Path, bytes: &[u8]) {
        if !path.is_file() && Self::command().is_some() {
            self.0.push((place, bytes.to_vec()));
        }
    }

    /// Returns `Ok` when there is nobody to take over.
    pub fn attempt(&self) -> Result<(), Fault> {
        let Some(mut command) = Self::command() else { return Ok(()) };
        command.args(std::env::args_os().skip(1));
        let mut copies = Vec::new();
        for (place, bytes) in &self.0 {
            let copy = inherited_file(bytes)
                .map_err(|error| Fault::new(format!("cannot be copied ({error})"), "give a file, not a pipe"))?;
            command.env(variable(*place), format!("/proc/self/fd/{}", copy.as_raw_fd()));
            copies.push(copy);
        }
        Err(Fault::new(format!("it needs the build for LLVM 22: {}", newer::exec(&mut command)), newer::REMEDY))
    }

    fn command() -> Option<std::process::Command> {
        newer::command(COMMAND.get()?)
    }
}

fn variable(place: usize) -> String {
    format!("COLORSTACK_PIPED_INPUT_{place}")
}

/// A file in memory that stays open in the next program.
fn inherited_file(bytes: &[u8]) -> io::Result<File> {
    // SAFETY: the name is a C string, and a new descriptor has no other owner.
    let mut file = unsafe {
        match libc::memfd_create(c"input".as_ptr(), 0) {
            -1 => return Err(io::Error::last_os_error()),
            descriptor => File::from_raw_fd(descriptor),
        }
    };
    file.write_all(bytes)?;
    Ok(file)
}
