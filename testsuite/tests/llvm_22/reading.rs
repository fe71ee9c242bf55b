//! The newer build reads what older compilers and rustc write.

use crate::ECHO;
use anyhow::Result;
use colorstack_reports::{Class, Classification};
use colorstack_testsuite::{Run, Scratch, TARGET, build_dir, command, fixture};
use std::path::Path;
use std::process::Command;

#[test]
fn older_bitcode_gets_the_same_verdicts_in_both_builds() -> Result<()> {
    let newer = build_dir().join(concat!("colorstack-", env!("CARGO_PKG_VERSION"), "-llvm-22/colorstack-analyze"));
    let verdicts = |analyze: &mut Command, module: &Path| -> Result<Vec<_>> {
        let found: Classification = serde_json::from_str(&analyze.arg(module).args(["--report", "json"]).succeed()?)?;
        let all = found.functions.into_iter().flat_map(|function| function.allocations);
        Ok(all.map(|it| (it.variable, it.line, it.size, it.class, it.pointer_safe)).collect())
    };
    let (scratch, mut compared) = (Scratch::new()?, 0);
    for case in ["ranges.c", "stored_pointers.c", "replaced_pointers.cpp"] {
        for (clang, level) in [("clang-14", "-O0"), ("clang-14", "-O2"), ("clang-19", "-O0"), ("clang-19", "-O2")] {
            let (source, module) = (fixture("cases/classify").join(case), scratch.path("case.bc"));
            let mut clang = Command::new(clang);
            clang
                .args(TARGET)
                .args([level, "-w", "-g", "-emit-llvm", "-c"])
                .arg(source)
                .arg("-o")
                .arg(&module)
                .succeed()?;
            let expected = verdicts(&mut command("colorstack-analyze"), &module)?;
            assert_eq!(verdicts(&mut Command::new(&newer), &module)?, expected, "{clang:?}");
            compared += expected.len();
        }
    }
    assert!(compared > 100);
    Ok(())
}

#[test]
fn a_reason_shows_its_instruction_and_line() -> Result<()> {
    let scratch = Scratch::new()?;
    let (source, module) = (scratch.write("echo.c", ECHO)?, scratch.path("echo.bc"));
    Command::new("clang-22")
        .args(TARGET)
        .args(["-O2", "-g", "-emit-llvm", "-c", "-o"])
        .arg(&module)
        .arg(source)
        .succeed()?;
    let classification = scratch.classify(&module, &[])?;
    let last = classification.functions[0].allocations[0].reasons[0].steps.last().expect("a step");
    assert_eq!((last.ir.as_str(), last.locations[0].line), ("%6 = call ptr @strcpy(ptr %3, ptr %5)", 3));
    Ok(())
}

const RUST: &str = "pub mod tables {
    #[inline(never)]
    pub fn pick(at: usize) -> u8 {
        let mut checked = [0u8; 32];
        checked[at] = 1;
        let mut trusted = [0u8; 32];
        unsafe { *trusted.as_mut_ptr().add(at / 2 + 20) = 1 };
        checked[at / 2] + trusted[at / 4]
    }
}
";

#[test]
fn rust_is_audited_with_its_names_and_sources() -> Result<()> {
    let scratch = Scratch::new()?;
    let (source, module) = (scratch.write("demo.rs", RUST)?, scratch.path("demo.bc"));
    for mangling in [&[][..], &["-Csymbol-mangling-version=v0"]] {
        let mut rustc = Command::new("rustc");
        rustc.args(["--crate-type=lib", "-g", "-O", "--emit=llvm-bc"]).args(mangling);
        rustc.arg(&source).arg("-o").arg(&module).succeed()?;
        let classification = scratch.classify(&module, &[])?;
        let allocations = || classification.functions.iter().flat_map(|function| &function.allocations);
        let verdict =
            |name| allocations().find(|it| it.variable.as_deref() == Some(name)).map(|it| (it.class, it.line));
        assert_eq!(verdict("checked"), Some((Class::Safe, Some(4))));
        assert_eq!(verdict("trusted"), Some((Class::Unsafe, Some(6))));
        let report = command("colorstack-analyze").arg(&module).args(["--explain", "pick:trusted"]).succeed()?;
        assert!(report.contains("demo::tables::pick") && report.contains("trusted.as_mut_ptr().add("), "{report}");
    }
    Ok(())
}
