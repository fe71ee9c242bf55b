//! Finds the project's commands and the outside tools.

use crate::Run;
use anyhow::Result;
use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

/// What every test program is compiled for.
pub const TARGET: [&str; 2] = ["--target=aarch64-linux-gnu", "-march=armv8.5-a+memtag"];

/// Where Debian's cross packages keep AArch64's loader and libraries.
pub const SYSROOT: &str = "/usr/aarch64-linux-gnu";

/// One of the project's commands, such as `colorstack-analyze`.
pub fn command(name: &str) -> Command {
    let mut command = Command::new(command_path(name));
    command.env("PATH", search_path());
    command
}

/// A `PATH` on which the project's commands come first.
pub fn search_path() -> OsString {
    let system = env::var_os("PATH").unwrap_or_default();
    env::join_paths(command_folders().into_iter().chain(env::split_paths(&system))).unwrap_or(system)
}

/// Looks in the folders that `COLORSTACK_BIN` lists, as `PATH` does, and then in [`build_dir`].
pub fn command_path(name: &str) -> PathBuf {
    let found = command_folders().into_iter().map(|folder| folder.join(name)).find(|path| path.is_file());
    found.unwrap_or_else(|| build_dir().join(name))
}

/// The folder of the running build, such as `target/release`.
pub fn build_dir() -> PathBuf {
    let mut folder = env::current_exe().expect("Linux knows the running program's path");
    folder.pop();
    if folder.ends_with("deps") {
        folder.pop();
    }
    folder
}

/// A folder under `target` for what is slow to make and does not depend on colorstack. It may not exist yet.
pub fn cache_dir(name: &str) -> PathBuf {
    build_dir().with_file_name("cache").join(name)
}

/// A file or folder of the test suite's sources, such as `cases/runs`.
pub fn fixture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The release of LLVM that makes and compiles the test programs: `COLORSTACK_TEST_LLVM`, or else 19.
pub fn llvm_release() -> String {
    env::var("COLORSTACK_TEST_LLVM").unwrap_or_else(|_| "19".into())
}

/// A tool of that release, such as `llc`.
pub fn llvm(tool: &str) -> Command {
    Command::new(format!("{tool}-{}", llvm_release()))
}

/// Its clang, for AArch64.
pub fn clang() -> Command {
    let mut clang = llvm("clang");
    clang.args(TARGET);
    clang
}

/// Runs a program with MTE enforcing. SVE is off, because qemu-user 7.2 does not check its stores.
pub fn qemu(program: &Path) -> Command {
    qemu_with(&["-cpu", "max,sve=off"], program)
}

/// The same, for so many seconds of processor time, which a busy machine does not change.
pub fn qemu_within(program: &Path, seconds: u32) -> Command {
    let (emulator, mut limited) = (qemu(program), Command::new("prlimit"));
    limited.arg(format!("--cpu={seconds}")).arg("--core=0").arg(emulator.get_program()).args(emulator.get_args());
    limited
}

/// Runs a program with the caller's own emulator options, which name the CPU.
pub fn qemu_with(options: &[&str], program: &Path) -> Command {
    let mut qemu = Command::new("qemu-aarch64");
    // qemu-user faults on `dc zva` through a tagged pointer; the tunable picks a memset without it.
    qemu.args(["-L", SYSROOT, "-E", "GLIBC_TUNABLES=glibc.cpu.name=kunpeng920"]).args(options).arg(program);
    qemu
}

/// Whether a program or library carries colorstack's runtime.
pub fn is_hardened(file: &Path) -> Result<bool> {
    Ok(llvm("llvm-nm").arg(file).succeed()?.contains("__colorstack"))
}

fn command_folders() -> Vec<PathBuf> {
    let chosen = env::var_os("COLORSTACK_BIN").unwrap_or_default();
    env::split_paths(&chosen).filter_map(|folder| std::path::absolute(folder).ok()).chain([build_dir()]).collect()
}
