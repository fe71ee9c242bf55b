//! The optional second build of the commands, against a newer LLVM, and how work is handed over to it.

use crate::ir::release::RELEASE as OWN_RELEASE;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

/// The release of LLVM in that build.
pub const RELEASE: u32 = 22;

/// What to do when it is missing.
pub const REMEDY: &str =
    "add it with `./setup --llvm 22` in colorstack's sources, with `--install` for installed commands";

/// `setup` makes it. Its name holds the version, so that an upgrade never runs the remains of an older one.
const FOLDER: &str = concat!("colorstack-", env!("CARGO_PKG_VERSION"), "-llvm-22");

/// Whether only the newer build reads what this release of LLVM wrote.
pub fn is_needed_for(release: u32) -> bool {
    let is_read_by = |reader| release <= reader;
    is_read_by(RELEASE) && !is_read_by(OWN_RELEASE)
}

/// The newer build's `command`, without arguments; `None` when there is none, or this is it.
pub fn command(name: &str) -> Option<Command> {
    let commands = std::env::current_exe().ok().filter(|_| OWN_RELEASE < RELEASE)?.parent()?.to_owned();
    let places: [PathBuf; 2] = [commands.join(FOLDER), commands.join("../libexec").join(FOLDER)];
    let mut command = Command::new(places.into_iter().map(|folder| folder.join(name)).find(|path| path.is_file())?);
    command.arg0(std::env::args_os().next()?);
    Some(command)
}

/// Lets `command` take this process's place. Returns only with the reason why it cannot.
pub fn exec(command: &mut Command) -> String {
    let error = command.exec();
    format!("cannot start {} ({error})", command.get_program().display())
}
