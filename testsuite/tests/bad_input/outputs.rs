//! An output is replaced whole or not at all.

use crate::{program, refuses};
use anyhow::Result;
use colorstack_testsuite::{Run, Scratch, command_path};
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

/// Each way to write a file, up to the path. They run in the scratch folder.
const WRITERS: [(&str, &str); 5] = [
    ("colorstack-analyze", "--from-classification program.json --report json -o"),
    ("colorstack-analyze", "--from-classification program.json --report html -o"),
    ("colorstack-analyze", "--from-classification program.json --report sarif -o"),
    ("colorstack-analyze", "--from-classification program.json --save-classification"),
    ("colorstack-instrument", "program.bc --classification program.json -o"),
];

/// The writers, each started by a shell that has run `prelude`.
fn writers(scratch: &Scratch, prelude: &str, output: &str) -> Result<[Command; WRITERS.len()]> {
    scratch.analyze(&program(scratch)?, &[])?;
    Ok(WRITERS.map(|(name, arguments)| {
        let mut shell = Command::new("sh");
        shell.arg("-c").arg(format!("{prelude}\nexec \"$0\" {arguments} {output}")).arg(command_path(name));
        shell.current_dir(scratch.dir());
        shell
    }))
}

/// A limit on the size of files makes a write fail halfway, as a full disk does.
#[test]
fn a_failed_write_leaves_the_earlier_file_and_no_litter() -> Result<()> {
    let scratch = Scratch::new()?;
    let earlier = scratch.write("out/earlier", "earlier")?;
    for mut writer in writers(&scratch, "trap '' XFSZ; ulimit -f 1", "out/earlier")? {
        refuses(&mut writer, &["cannot write out/earlier"])?;
        assert_eq!(fs::read(&earlier)?, b"earlier");
        assert_eq!(fs::read_dir(scratch.path("out"))?.count(), 1);
    }
    Ok(())
}

/// Left to its default, the same limit kills the process in the middle of the write.
#[test]
fn a_kill_while_writing_leaves_the_earlier_file() -> Result<()> {
    const SIGXFSZ: i32 = 25;
    let scratch = Scratch::new()?;
    let earlier = scratch.write("earlier", "earlier")?;
    for mut writer in writers(&scratch, "ulimit -c 0; ulimit -f 1", "earlier")? {
        let finished = writer.finish()?;
        assert_eq!(finished.status.signal(), Some(SIGXFSZ), "{finished:?}");
        assert_eq!(fs::read(&earlier)?, b"earlier");
    }
    Ok(())
}

#[test]
fn outputs_that_cannot_be_written() -> Result<()> {
    let scratch = Scratch::new()?;
    for (output, cause) in [
        ("/dev/full", "no space"),
        ("missing/out", "does not exist"),
        (".", "directory"),
        ("./program.json", "also an input"),
    ] {
        let writers = writers(&scratch, "", output)?;
        let input = fs::read(scratch.path("program.json"))?;
        for mut writer in writers {
            refuses(&mut writer, &[output, cause])?;
        }
        assert_eq!(fs::read(scratch.path("program.json"))?, input);
    }
    Ok(())
}
