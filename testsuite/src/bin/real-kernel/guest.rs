//! Boots Debian's arm64 kernel with MTE, and runs programs on it.

use anyhow::{Context, Result, ensure};
use colorstack_testsuite::{Finished, Run, SYSROOT, Scratch, clang, debian, fixture};
use std::collections::BTreeMap;
use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};

/// The root file system of one boot.
pub struct Guest {
    scratch: Scratch,
}

impl Guest {
    pub fn new() -> Result<Self> {
        let scratch = Scratch::new()?;
        for folder in ["dev", "lib", "proc", "programs", "tmp"] {
            fs::create_dir_all(scratch.path("root").join(folder))?;
        }
        for library in fs::read_dir(Path::new(SYSROOT).join("lib"))? {
            let library = library?;
            let name = library.file_name().to_string_lossy().into_owned();
            if name.contains(".so.") && !name.contains("san.") {
                fs::copy(library.path(), scratch.path("root/lib").join(name))?;
            }
        }
        let mut init = clang();
        init.args(["-fuse-ld=lld", "-static", "-Wall", "-Werror"]).arg(fixture("kernel/init.c"));
        init.arg("-o").arg(scratch.path("root/init")).succeed()?;
        Ok(Self { scratch })
    }

    /// `name` has no slash and no space.
    pub fn add(&self, name: &str, program: &Path) -> Result<()> {
        fs::copy(program, self.scratch.path("root/programs").join(name))?;
        Ok(())
    }

    /// Runs every program, and gives the results by name.
    pub fn boot(&self) -> Result<BTreeMap<String, Finished>> {
        // QEMU 7.2, the release's own, gives false tag faults as a system emulator.
        let qemu = debian::unpacked("qemu-system-arm/bookworm-backports")?.join("usr/bin/qemu-system-aarch64");
        let installer = debian::unpacked("debian-installer-12-netboot-arm64")?;
        let kernel = installer.join("usr/lib/debian-installer/images/12/arm64/text/debian-installer/arm64/linux");

        let (root, initrd) = (self.scratch.path("root"), self.scratch.path("initrd"));
        let files = Command::new("find").current_dir(&root).succeed()?;
        let mut cpio = Command::new("cpio");
        cpio.current_dir(&root).args(["-o", "-H", "newc", "-O"]).arg(&initrd);
        cpio.finish_with(files.as_bytes())?.success()?;

        let mut machine = Command::new(qemu);
        machine.args(["-M", "virt,mte=on", "-cpu", "max,pauth-impdef=on", "-m", "4G", "-nographic", "-nic", "none"]);
        machine.args(["-no-reboot", "-append", "loglevel=0 panic=-1"]).arg("-kernel").arg(kernel);
        let mut machine = machine.arg("-initrd").arg(initrd).stdin(Stdio::null()).stdout(Stdio::piped()).spawn()?;
        let results = read_console(BufReader::new(machine.stdout.take().context("no console")?));
        ensure!(machine.wait()?.success(), "qemu-system-aarch64 failed");
        results
    }
}

/// Reads what `kernel/init.c` prints.
fn read_console(console: impl BufRead) -> Result<BTreeMap<String, Finished>> {
    let (mut results, mut stdout, mut stderr) = (BTreeMap::new(), String::new(), String::new());
    for line in console.split(b'\n') {
        let line = String::from_utf8_lossy(&line?).replace('\r', "");
        match line.split_once(' ') {
            Some(("@stdout", text)) => stdout.extend([text, "\n"]),
            Some(("@stderr", text)) => stderr.extend([text, "\n"]),
            Some(("@ended", ending)) => {
                let (name, status) = ending.split_once(' ').context("the console is garbled")?;
                let status = ExitStatus::from_raw(status.parse()?);
                eprintln!("{name}: {status}");
                let (stdout, stderr) = (std::mem::take(&mut stdout).into_bytes(), std::mem::take(&mut stderr));
                results.insert(name.to_owned(), Finished { command: name.to_owned(), status, stdout, stderr });
            }
            _ => eprintln!("{line}"),
        }
    }
    Ok(results)
}
