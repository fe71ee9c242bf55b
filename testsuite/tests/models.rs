//! The sizes in the built-in models are those of the C library's headers, and a user's models reach the instrumenter.

use anyhow::Result;
use colorstack_facts::models::Models;
use colorstack_testsuite::{Run, Scratch, command};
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

#[test]
fn the_length_in_a_users_model_is_bounded() -> Result<()> {
    let scratch = Scratch::new()?;
    let source = "void fetch(char *, long); void get(char **to, long count) { fetch(*to, count); }";
    let module = scratch.compile_text("get.c", source, &["-O2"])?;
    let models =
        format!("--models={}", scratch.write("own.models", "fetch(to, count): writes to[count * 4]\n")?.display());
    let classification = scratch.analyze(&module, &[&models])?;
    for flags in [&[models.as_str()][..], &[]] {
        let mut instrument = command("colorstack-instrument");
        instrument.arg(&module).arg("--classification").arg(&classification).args(flags).arg("-o");
        let done = instrument.arg(scratch.path("tagged.ll")).finish()?.success()?;
        let bound = format!(", i64 {})", ((1_u64 << 52) - 1) / 4);
        assert_eq!(std::fs::read_to_string(scratch.path("tagged.ll"))?.contains(&bound), !flags.is_empty());
        assert_eq!(done.stderr.contains("give the same --models"), flags.is_empty(), "{done:?}");
    }
    Ok(())
}
