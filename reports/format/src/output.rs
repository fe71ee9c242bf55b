//! Writes a command's output so that a failure leaves the earlier file whole.

use std::fs::{self, OpenOptions, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

#[derive(Debug, thiserror::Error)]
pub enum OutputError {
    #[error("cannot write {}: it is also an input; choose another output path", .0.display())]
    IsInput(PathBuf),
    #[error("cannot write {}: {}", path.display(), describe(error))]
    Io { path: PathBuf, error: io::Error },
}

/// Refuses, before any work is done, an output that is one of `inputs` or that cannot be created.
pub fn check<P: AsRef<Path>>(output: &Path, inputs: impl IntoIterator<Item = P>) -> Result<(), OutputError> {
    let Destination::File(target) = destination(output).map_err(failed(output))? else { return Ok(()) };
    if inputs.into_iter().any(|input| same_file(&target, input.as_ref())) {
        return Err(OutputError::IsInput(output.to_owned()));
    }
    temporary_beside(&target).map(drop).map_err(failed(output))
}

/// Replaces a regular file in one step, through any symbolic link and keeping its mode. A device or a pipe is
/// written in place, and `-` is standard output. A reader that has closed its pipe is no error.
pub fn write(output: &Path, bytes: &[u8]) -> Result<(), OutputError> {
    let written = destination(output).and_then(|destination| match destination {
        Destination::StandardOutput => stream(io::stdout().lock(), bytes),
        Destination::Stream(path) => stream(OpenOptions::new().append(true).open(path)?, bytes),
        Destination::File(target) => replace(&target, bytes),
    });
    written.map_err(failed(output))
}

/// Writes to standard output, where `print!` would panic on a closed pipe or a full disk.
pub fn print(text: &str) -> Result<(), OutputError> {
    stream(io::stdout().lock(), text.as_bytes()).map_err(failed(Path::new("standard output")))
}

pub fn is_standard_output(output: &Path) -> bool {
    matches!(destination(output), Ok(Destination::StandardOutput))
}

/// Whether two outputs would replace the same file.
pub fn collide(first: &Path, second: &Path) -> bool {
    match (destination(first), destination(second)) {
        (Ok(Destination::File(first)), Ok(Destination::File(second))) => first == second,
        _ => false,
    }
}

enum Destination {
    StandardOutput,
    Stream(PathBuf),
    File(PathBuf),
}

fn destination(output: &Path) -> io::Result<Destination> {
    if output == Path::new("-") {
        return Ok(Destination::StandardOutput);
    }
    if output.as_os_str().as_encoded_bytes().ends_with(b"/") {
        return Err(ErrorKind::IsADirectory.into());
    }
    let mut path = std::path::absolute(output)?;
    for _ in 0..MAX_LINKS {
        let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else {
            return Err(ErrorKind::IsADirectory.into());
        };
        let directory = parent.canonicalize()?;
        let resolved = directory.join(name);
        // `/dev/stdout` and `/dev/fd/N` lead here. Replacing the file behind a descriptor would cut off its owner.
        if directory.starts_with("/proc") && directory.ends_with("fd") {
            let ours = resolved == Path::new(&format!("/proc/{}/fd/1", std::process::id()));
            return Ok(if ours { Destination::StandardOutput } else { Destination::Stream(resolved) });
        }
        match fs::symlink_metadata(&resolved) {
            Ok(found) if found.is_symlink() => path = directory.join(fs::read_link(&resolved)?),
            Ok(found) if found.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            Ok(found) if !found.is_file() => return Ok(Destination::Stream(resolved)),
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            _ => return Ok(Destination::File(resolved)),
        }
    }
    Err(io::Error::other("its symbolic links form a loop; choose another output path"))
}

fn replace(target: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut temporary = temporary_beside(target)?;
    temporary.as_file_mut().write_all(bytes)?;
    if let Ok(earlier) = fs::metadata(target) {
        temporary.as_file().set_permissions(Permissions::from_mode(earlier.mode() & 0o777))?;
    }
    // Some file systems report a full disk only here.
    temporary.as_file().sync_data()?;
    temporary.persist(target).map(drop).map_err(|failure| failure.error)
}

fn temporary_beside(target: &Path) -> io::Result<NamedTempFile> {
    // A rename would succeed over a write-protected file.
    if let Err(error) = OpenOptions::new().write(true).open(target)
        && error.kind() == ErrorKind::PermissionDenied
    {
        return Err(error);
    }
    let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
    tempfile::Builder::new().prefix(".colorstack-").make_in(target.parent().unwrap_or(Path::new("/")), create)
}

fn stream(mut sink: impl Write, bytes: &[u8]) -> io::Result<()> {
    match sink.write_all(bytes).and_then(|()| sink.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

fn same_file(first: &Path, second: &Path) -> bool {
    let identity = |path: &Path| fs::metadata(path).ok().map(|found| (found.dev(), found.ino()));
    identity(first).is_some_and(|first| identity(second) == Some(first))
}

fn failed(path: &Path) -> impl Fn(io::Error) -> OutputError {
    move |error| OutputError::Io { path: path.to_owned(), error }
}

fn describe(error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "its directory does not exist or takes no files; create it, or choose another".into(),
        ErrorKind::NotADirectory => "part of the path is a file, not a directory; choose another output path".into(),
        ErrorKind::IsADirectory => "it is a directory; name a file".into(),
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
            "it or its directory is write-protected; choose another output path".into()
        }
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "no space is left on the device; free some".into(),
        _ => error.to_string(),
    }
}
