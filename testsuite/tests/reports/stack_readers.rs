//! Which functions a mark or a name lets read stacks, and what an auditor is told of them.

use crate::assert_has;
use anyhow::Result;
use colorstack_testsuite::{Run, Scratch, command};
use serde_json::Value;
use std::path::Path;

/// The readers' symbols, and the warnings.
fn readers(modules: &[&Path], names: &[&str]) -> Result<(Vec<String>, String)> {
    let mut analyze = command("colorstack-analyze");
    analyze.args(modules).args(["--report", "json"]).args(names.iter().map(|name| format!("--reads-stack={name}")));
    let done = analyze.finish()?.success()?;
    let file: Value = serde_json::from_str(&done.text())?;
    let listed = file["stack_readers"].as_array().into_iter().flatten();
    Ok((listed.filter_map(|reader| Some(reader["name"].as_str()?.to_owned())).collect(), done.stderr))
}

#[test]
fn a_name_stands_for_every_function_that_has_it() -> Result<()> {
    let scratch = Scratch::new()?;
    let source = "static int scan(int *p) { return *p; } int ENTRY(int *p) { return scan(p); }";
    let first = scratch.compile_text("first.c", source, &["-DENTRY=first"])?;
    let second = scratch.compile_text("second.c", source, &["-DENTRY=second"])?;
    let (found, warnings) = readers(&[&first, &second], &["scan"])?;
    assert!(matches!(&found[..], [one, other] if one == "scan" && other.starts_with("scan.")), "{found:?}");
    assert_eq!(warnings, "");

    let source = "namespace gc { template <class T> T scan(T *p) { return *p; } int rescan(int *p) { return *p; } }
                  long both(int *a, long *b) { return gc::scan(a) + gc::scan(b); }";
    let module = scratch.compile_text("names.cpp", source, &[])?;
    for (name, count) in [("scan", 2), ("gc::scan", 2), ("gc::scan<int>", 1), ("_ZN2gc6rescanEPi", 1), ("c::scan", 0)] {
        let (found, warnings) = readers(&[&module], &[name])?;
        assert_eq!(found.len(), count, "{name}: {found:?}");
        assert_eq!(warnings.contains(&format!("warning: names.bc: no function `{name}`")), count == 0, "{warnings}");
    }
    Ok(())
}

#[test]
fn an_inlined_reader_is_followed_or_warned_of() -> Result<()> {
    let scratch = Scratch::new()?;
    let source = r#"__attribute__((annotate("colorstack.reads-stack"))) static int peek(int *p) { return *p; }
                    int caller(int *p) { return peek(p); }"#;
    let bare = scratch.compile_text("bare.c", source, &["-O2", "-g0"])?;
    assert_has(&readers(&[&bare], &[])?.1, &["nothing calls `peek`", "noinline"]);

    let module = scratch.compile_text("lines.c", source, &["-O2", "-gline-tables-only"])?;
    assert_eq!(readers(&[&module], &[])?.1, "");
    let saved = scratch.analyze(&module, &[])?;
    for format in ["text", "sarif", "html"] {
        let mut report = command("colorstack-analyze");
        report.arg("--from-classification").arg(&saved).args(["--report", format, "-o", "-"]);
        assert_has(&report.succeed()?, &["May read any stack", "peek", "caller (by inlining)"]);
    }
    Ok(())
}
