//! The sizes in the built-in models are those of the C library's headers.

use anyhow::Result;
use colorstack_facts::models::Models;
use colorstack_testsuite::{Run, Scratch};
use std::process::Command;

const HEADERS: &str = "poll pthread signal stdio sys/epoll sys/resource sys/select sys/stat sys/statfs sys/statvfs \
                       sys/time sys/times sys/utsname termios time utime wchar";

#[test]
fn sizes_match_the_headers() -> Result<()> {
    // Only the host's headers and AArch64's are installed.
    for architecture in ["aarch64", std::env::consts::ARCH] {
        let triple = format!("{architecture}-linux-gnu");
        let models = Models::for_target(&triple)?;
        assert!(architecture != "aarch64" || models.sizes().count() > 20);
        let includes = HEADERS.split_whitespace().map(|header| format!("#include <{header}.h>\n"));
        let checks = models.sizes().map(|(name, size)| {
            format!("_Static_assert(sizeof({}) == {size}, \"{name}\");\n", name.replace("struct_", "struct "))
        });
        let scratch = Scratch::new()?;
        let source = scratch.write("sizes.c", includes.chain(checks).collect::<String>())?;
        Command::new("clang-19").args(["-fsyntax-only", "-target", &triple]).arg(source).succeed()?;
    }
    Ok(())
}
