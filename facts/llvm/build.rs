//! Compiles the C++ in `cxx`: what LLVM's C interface lacks, and the plugin for clang.

use std::env;
use std::path::PathBuf;
use std::process::{Command, exit};

fn main() {
    println!("cargo::rerun-if-changed=cxx");
    let config = ["DEP_LLVM_19_CONFIG_PATH", "DEP_LLVM_22_CONFIG_PATH"].into_iter().find_map(env::var_os);
    let flags = run(Command::new(config.expect("llvm-sys names its llvm-config")).arg("--cxxflags"));
    let mut build = cc::Build::new();
    // The work is done inside LLVM, so this code is only worth compiling quickly.
    build.cpp(true).opt_level(0).debug(false).define("NDEBUG", None).flag("-fvisibility=hidden");
    for flag in flags.split_whitespace() {
        match flag.strip_prefix("-I") {
            Some(headers) => build.flag("-isystem").flag(headers),
            None => build.flag(flag),
        };
    }
    let plugin = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR")).join("plugin.so");
    let mut link = build.get_compiler().to_command();
    std::thread::scope(|scope| {
        scope.spawn(|| run(link.args(["-shared", "-s", "-Wl,--gc-sections", "cxx/plugin.cpp", "-o"]).arg(plugin)));
        build.file("cxx/modules.cpp").compile("colorstack_modules");
    });
}

fn run(command: &mut Command) -> String {
    let cause = match command.output() {
        Ok(output) if output.status.success() => return String::from_utf8_lossy(&output.stdout).into_owned(),
        Ok(output) => String::from_utf8_lossy(&output.stderr).into_owned(),
        Err(error) => error.to_string(),
    };
    eprintln!("{} failed: {cause}", command.get_program().display());
    eprintln!("colorstack needs a C++ compiler and LLVM's headers (Debian: build-essential llvm-19-dev).");
    exit(1)
}
