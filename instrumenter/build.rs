//! Compiles the C runtime to LLVM IR, once for each kind of hardware that a module can be made for.

use std::path::{Path, PathBuf};
use std::process::{Command, exit};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=runtime");
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let runtime = fs::canonicalize("runtime")?;
    let mut sources = fs::read_dir(&runtime)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    sources.retain(|path| path.extension().is_some_and(|extension| extension == "c"));
    sources.sort();
    let flags = fs::read_to_string(runtime.join("compile_flags.txt"))?;
    let variants = [("mte", &[][..]), ("mte-if-present", &["-DMTE_IF_PRESENT"]), ("analogue", &["-DANALOGUE"])];
    for (variant, definitions) in variants {
        let parts = out.join(variant);
        fs::create_dir_all(&parts)?;
        run("clang-19", &parts, |c| c.args(flags.lines()).args(definitions).args(["-emit-llvm", "-c"]).args(&sources));
        let names = sources.iter().filter_map(|source| source.with_extension("bc").file_name().map(ToOwned::to_owned));
        let linked = run("llvm-link-19", &parts, |command| command.arg("-S").args(names));
        // Module flags would be merged with the program's, and could clash with them or weaken them.
        let is_wanted = |line: &&str| !line.starts_with("!llvm.module.flags") && !line.starts_with("!llvm.ident");
        let text = linked.lines().filter(is_wanted).collect::<Vec<_>>().join("\n");
        // `llc -O0` would call memcpy and memset, which may be the program's own.
        let text =
            text.replace("@llvm.memcpy.", "@llvm.memcpy.inline.").replace("@llvm.memset.", "@llvm.memset.inline.");
        fs::write(out.join(format!("{variant}.ll")), text)?;
    }
    Ok(())
}

fn run(tool: &str, folder: &Path, arguments: impl FnOnce(&mut Command) -> &mut Command) -> String {
    let cause = match arguments(Command::new(tool).current_dir(folder)).output() {
        Ok(output) if output.status.success() => return String::from_utf8_lossy(&output.stdout).into_owned(),
        Ok(output) => String::from_utf8_lossy(&output.stderr).into_owned(),
        Err(error) => error.to_string(),
    };
    eprintln!("{tool} could not build colorstack's runtime: {cause}");
    eprintln!(
        "It needs clang 19, LLVM 19 and glibc's AArch64 headers (Debian: clang-19 llvm-19 libc6-dev-arm64-cross)."
    );
    exit(1)
}
