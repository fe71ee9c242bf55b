//! rustc allows no `+` in a binary's name, so `colorstack-c++` is a link to `colorstack-cxx`, made beside it here.

use std::io::{self, ErrorKind};
use std::path::PathBuf;

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    // OUT_DIR is PROFILE/build/PACKAGE/out.
    let out = PathBuf::from(std::env::var_os("OUT_DIR").ok_or(ErrorKind::NotFound)?);
    let profile = out.ancestors().nth(3).ok_or(ErrorKind::NotFound)?;
    match std::os::unix::fs::symlink("colorstack-cxx", profile.join("colorstack-c++")) {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => {
            println!("cargo::warning=cannot link colorstack-c++ to colorstack-cxx: {error}");
        }
        _ => {}
    }
    Ok(())
}
