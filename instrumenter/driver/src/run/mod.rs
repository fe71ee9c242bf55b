//! `colorstack-run`: runs a program where its tags are checked faithfully, and explains its tag faults.
//!
//! This process becomes the program, or qemu-user, so the program has its process id, files, signals and status. The
//! runtime sends a report to a process on the side, and prints the answer itself.

mod culprit;
mod image;
mod report;
mod stack;
mod symbolize;
mod system;
mod variables;

use super::{conclude, tools};
use anyhow::{Context, Result, ensure};
use clap::Parser;
use std::env;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use symbolize::Symbolizer;

/// qemu-user faults on `dc zva` through a tagged pointer, so the CPU poses as a Kunpeng 920, on which glibc's memset
/// does without. (Naming it in `GLIBC_TUNABLES` crashes a static PIE.) QEMU's own pointer authentication is quicker.
const CPU: &str = "max,midr=0x481fd010,pauth-impdef=on";
const HWCAP2_MTE: u64 = 1 << 18;
/// The runtime's buffer holds any report, and an answer of this size.
const LONGEST_ANSWER: usize = 64 << 10;
const LONGEST_REPORT: usize = 2 * LONGEST_ANSWER;

/// Runs an AArch64 program with memory tags enforced: directly if this machine has MTE, or else under qemu-user. A tag
/// fault's report gains source lines and variables. The exit status is the program's.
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
    /// Leave a tag fault's report as the program prints it by itself
    #[arg(long)]
    raw: bool,
    /// Run nothing, but print this log (`-` is standard input) with its tag faults explained. Programs and libraries
    /// that are not where it says may be given as PROGRAM
    #[arg(long, value_name = "LOG", conflicts_with_all = ["sve", "gdb", "raw"])]
    symbolize: Option<PathBuf>,
    /// The program, and its arguments
    #[arg(required_unless_present = "symbolize", trailing_var_arg = true, value_name = "PROGRAM")]
    command: Vec<OsString>,
}

pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let result = match &arguments.symbolize {
        Some(log) => symbolize_log(&arguments, log),
        None => run(&arguments),
    };
    conclude("colorstack-run", result)
}

impl Arguments {
    /// The options that only qemu-user can serve ask for it.
    fn runs_directly(&self, architecture: &str, second_capabilities: u64) -> bool {
        architecture == "aarch64"
            && second_capabilities & HWCAP2_MTE != 0
            && self.gdb.is_none()
            && self.sysroot.is_none()
    }

    fn sysroot(&self) -> PathBuf {
        let chosen = self.sysroot.clone().or_else(|| env::var_os("QEMU_LD_PREFIX").map(PathBuf::from));
        chosen.unwrap_or_else(|| "/usr/aarch64-linux-gnu".into())
    }

    fn directly(&self) -> Command {
        // As for qemu-user, a bare name is a file in this folder.
        let path = Path::new(&self.command[0]);
        let mut program =
            Command::new(if path.parent() == Some("".as_ref()) { Path::new(".").join(path) } else { path.into() });
        program.arg0(path).args(&self.command[1..]);
        program
    }

    fn emulated(&self) -> Command {
        // Unlike flags, the environment also reaches the programs that this one starts through binfmt_misc.
        let mut qemu = Command::new("qemu-aarch64");
        qemu.env("QEMU_CPU", if self.sve { CPU.into() } else { format!("{CPU},sve=off") });
        qemu.env("QEMU_LD_PREFIX", self.sysroot());
        if let Some(port) = &self.gdb {
            qemu.arg("-g").arg(port);
        }
        qemu.arg("--").args(&self.command);
        qemu
    }
}

fn run(arguments: &Arguments) -> Result<()> {
    let program = Path::new(&arguments.command[0]);
    check_program(program)?;
    let is_direct = arguments.runs_directly(env::consts::ARCH, system::second_capabilities());
    if !arguments.raw {
        let symbolizer = Symbolizer { files: Vec::new(), sysroot: (!is_direct).then(|| arguments.sysroot()) };
        system::leave_server(|socket| drop(serve(&symbolizer, socket)));
    }
    if is_direct {
        return Err(arguments.directly().exec()).with_context(|| format!("cannot start {}", program.display()));
    }
    let mut qemu = arguments.emulated();
    Err(qemu.exec()).with_context(|| tools::cannot_start(&qemu))
}

/// Answers reports until the program and all that it has started are gone.
fn serve(symbolizer: &Symbolizer, mut socket: File) -> io::Result<()> {
    let mut report = vec![0; LONGEST_REPORT];
    while let size @ 1.. = socket.read(&mut report)? {
        let mut answer = Vec::new();
        symbolizer.rewrite(&report[..size], &mut answer)?;
        let last_line_end = answer.iter().take(LONGEST_ANSWER).rposition(|&byte| byte == b'\n');
        socket.write_all(&answer[..last_line_end.map_or(0, |end| end + 1)])?;
    }
    Ok(())
}

fn symbolize_log(arguments: &Arguments, log: &Path) -> Result<()> {
    let files: Vec<_> = arguments.command.iter().map(PathBuf::from).collect();
    files.iter().try_for_each(|file| check_program(file))?;
    let cannot_read = || format!("cannot read {} (give a file with the program's standard error)", log.display());
    let input: Box<dyn Read> = if log == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(log).with_context(cannot_read)?)
    };
    match (Symbolizer { files, sysroot: Some(arguments.sysroot()) }).rewrite(BufReader::new(input), io::stdout().lock())
    {
        Ok(0) => eprintln!(
            "colorstack-run: note: {} has no report of a tag fault that is still to be explained",
            log.display()
        ),
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            return Err(error).with_context(|| format!("cannot copy {} to standard output", log.display()));
        }
        _ => {}
    }
    Ok(())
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

#[cfg(test)]
mod tests {
    use super::*;

    fn arguments(line: &str) -> Arguments {
        Arguments::parse_from(["colorstack-run"].into_iter().chain(line.split(' ')))
    }

    #[test]
    fn a_program_runs_directly_only_where_there_is_mte() {
        assert!(arguments("prog").runs_directly("aarch64", HWCAP2_MTE));
        assert!(arguments("--sve prog --gdb 1234").runs_directly("aarch64", !0));
        assert!(!arguments("prog").runs_directly("aarch64", !HWCAP2_MTE));
        assert!(!arguments("prog").runs_directly("x86_64", !0));
        assert!(!arguments("--gdb 1234 prog").runs_directly("aarch64", !0));
        assert!(!arguments("--sysroot /other prog").runs_directly("aarch64", !0));
    }

    #[test]
    fn a_direct_run_keeps_the_arguments_and_searches_no_path() -> io::Result<()> {
        assert_eq!(arguments("/bin/echo one --raw").directly().output()?.stdout, b"one --raw\n");
        assert_eq!(arguments("echo").directly().output().map_err(|error| error.kind()), Err(ErrorKind::NotFound));
        Ok(())
    }
}
