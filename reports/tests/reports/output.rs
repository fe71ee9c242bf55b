use colorstack_reports::output::{self, OutputError};
use std::fs::{self, File, Permissions};
use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::{TempDir, tempdir};

fn earlier_file() -> (TempDir, PathBuf) {
    let directory = tempdir().unwrap();
    let path = directory.path().join("out");
    fs::write(&path, "earlier").unwrap();
    (directory, path)
}

fn mode(path: &Path) -> u32 {
    fs::metadata(path).unwrap().permissions().mode() & 0o777
}

#[test]
fn a_file_is_replaced_whole_and_keeps_its_mode() {
    let (directory, path) = earlier_file();
    fs::set_permissions(&path, Permissions::from_mode(0o640)).unwrap();
    let mut reader = File::open(&path).unwrap();
    output::write(&path, b"new").unwrap();

    let mut seen = String::new();
    reader.read_to_string(&mut seen).unwrap();
    assert_eq!((seen.as_str(), fs::read_to_string(&path).unwrap().as_str(), mode(&path)), ("earlier", "new", 0o640));
    assert_eq!(fs::read_dir(&directory).unwrap().count(), 1);
}

#[test]
fn a_new_file_gets_the_usual_mode() {
    let (directory, usual) = earlier_file();
    let path = directory.path().join("new");
    output::write(&path, b"new").unwrap();
    assert_eq!(mode(&path), mode(&usual));
}

#[test]
fn links_are_followed_and_kept() {
    let (directory, _) = earlier_file();
    for target in ["out", "not yet there"] {
        let link = directory.path().join(format!("link to {target}"));
        symlink(target, &link).unwrap();
        output::write(&link, b"new").unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(directory.path().join(target)).unwrap(), b"new");
    }
    let cycle = directory.path().join("cycle");
    symlink("cycle", &cycle).unwrap();
    assert!(output::write(&cycle, b"new").unwrap_err().to_string().contains("loop"));
}

#[test]
fn a_named_pipe_is_written_in_place() {
    let directory = tempdir().unwrap();
    let pipe = directory.path().join("pipe");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    std::thread::scope(|scope| {
        let reader = scope.spawn(|| fs::read(&pipe).unwrap());
        output::write(&pipe, b"new").unwrap();
        assert_eq!(reader.join().unwrap(), b"new");
    });
    assert!(fs::metadata(&pipe).unwrap().file_type().is_fifo());
}

#[test]
fn the_file_behind_a_descriptor_is_added_to() {
    let (_directory, path) = earlier_file();
    let mut file = File::options().append(true).open(&path).unwrap();
    output::write(Path::new(&format!("/dev/fd/{}", file.as_raw_fd())), b" new").unwrap();
    file.write_all(b" later").unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"earlier new later");
    assert!(output::is_standard_output(Path::new("/dev/stdout")));
}

#[test]
fn an_input_is_refused_under_any_name() {
    let (directory, path) = earlier_file();
    let (soft, hard) = (directory.path().join("soft"), directory.path().join("hard"));
    symlink(&path, &soft).unwrap();
    fs::hard_link(&path, &hard).unwrap();
    for alias in [&path, &soft, &hard, &directory.path().join("./out")] {
        assert!(matches!(output::check(alias, [&path]), Err(OutputError::IsInput(_))), "{alias:?}");
    }
    output::check(&directory.path().join("other"), [&path]).unwrap();
}

#[test]
fn an_impossible_output_is_refused_before_any_work() {
    let (directory, path) = earlier_file();
    let refusal = |output: &Path| output::check(output, [&path]).unwrap_err().to_string();
    assert!(refusal(directory.path()).contains("it is a directory"));
    assert!(refusal(&directory.path().join("missing/out")).contains("does not exist"));
    assert!(refusal(&path.join("out")).contains("is a file"));
}
