//! `colorstack-run`: qemu-user, with the options under which it checks tags faithfully.

use super::{conclude, tools};
use anyhow::{Context, Result, ensure};
use clap::Parser;
use std::env;
use std::ffi::OsString;
use std::fs::File;
use std::io::Read;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

/// qemu-user faults on `dc zva` through a tagged pointer, so the CPU poses as a Kunpeng 920, on which glibc's memset
/// does without. (Naming it in `GLIBC_TUNABLES` crashes a static PIE.) QEMU's own pointer authentication is quicker.
const CPU: &str = "max,midr=0x481fd010,pauth-impdef=on";

/// Runs an AArch64 program under qemu-user, with memory tags enforced. The exit status is the program's.
#[derive(Parser)]
#[command(name = "colorstack-run", version)]
struct Arguments {
    /// Give the CPU SVE, whose stores qemu-user 7.2 does not check
    #[arg(long)]
    sve: bool,
    /// Wait for gdb on this TCP port, or Unix socket
    #[arg(long, value_name = "PORT")]
    gdb: Option<OsString>,
    /// Where the AArch64 loader and libraries are [default: QEMU_LD_PREFIX, or /usr/aarch64-linux-gnu]
    #[arg(long, value_name = "DIR")]
    sysroot: Option<PathBuf>,
    /// The program, and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    command: Vec<OsString>,
}

pub fn main() -> ExitCode {
    conclude("colorstack-run", run(Arguments::parse()))
}

fn run(arguments: Arguments) -> Result<()> {
    check_program(Path::new(&arguments.command[0]))?;
    let sysroot = arguments.sysroot.or_else(|| env::var_os("QEMU_LD_PREFIX").map(PathBuf::from));

    // Unlike flags, the environment also reaches the programs that this one starts through binfmt_misc.
    let mut qemu = Command::new("qemu-aarch64");
    qemu.env("QEMU_CPU", if arguments.sve { CPU.into() } else { format!("{CPU},sve=off") });
    qemu.env("QEMU_LD_PREFIX", sysroot.unwrap_or_else(|| "/usr/aarch64-linux-gnu".into()));
    if let Some(port) = arguments.gdb {
        qemu.arg("-g").arg(port);
    }
    Err(qemu.arg("--").args(arguments.command).exec()).with_context(|| tools::cannot_start(&qemu))
}

/// qemu-user says little or nothing about a file that it cannot run.
fn check_program(path: &Path) -> Result<()> {
    const MACHINE: usize = 18;
    let mut header = Vec::new();
    File::open(path)
        .and_then(|file| file.take(64).read_to_end(&mut header))
        .with_context(|| format!("cannot read {} (give the program's path)", path.display()))?;
    ensure!(
        header.starts_with(b"\x7fELF")
            && header.get(MACHINE..MACHINE + 2) == Some(&object::elf::EM_AARCH64.to_le_bytes()),
        "{} is not an AArch64 program; link one with colorstack-cc",
        path.display()
    );
    Ok(())
}
