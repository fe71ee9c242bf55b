//! The summary, `--explain`, and how the command behaves in a shell.

use crate::{SOURCE, Sample, assert_has, line_of};
use anyhow::Result;
use colorstack_testsuite::{Run, command};

#[test]
fn the_summary_gives_totals_causes_and_trust() -> Result<()> {
    let summary = Sample::new()?.analyze("--unanalysed libold.a").succeed()?;
    let words = summary.split_whitespace().collect::<Vec<_>>().join(" ");
    assert_has(
        &words,
        &[
            "sample.bc: 4 of 6 stack allocations protected (66.6%)",
            "guarded 1 16.6% 40 22.2%",
            "out-of-bounds 2 33.3% 124 68.8%",
            &format!("2 allocations 124 bytes out-of-bounds sample.c:{} in poke", line_of("bytes[at]")),
            "vouched:hinted is safe, and rests on the hint",
            "vouched:result is safe, and rests on the user model of `modelled`",
            "1 unknown function: unknown",
            "1 linked file: libold.a",
        ],
    );
    Ok(())
}

#[test]
fn explain_shows_each_step_on_its_line() -> Result<()> {
    let sample = Sample::new()?;
    let text = sample.analyze("--explain lookup:table").succeed()?;
    let call = line_of("update(table");
    assert_has(
        &text,
        &[
            &format!("sample.c:{}: unsafe: `table` in `lookup` (24 bytes)", line_of("char table")),
            &format!("sample.c:{call}:5: note: "),
            &format!("{call:5} | update(table, at);\n      | ^~~~~~\n"),
            "in `poke`, inlined into `update`",
            "help: ",
        ],
    );
    assert!(!text.contains("`counter`"));
    assert_has(&sample.analyze("--explain vouched").succeed()?, &["rests on the hint", "rests on the user model"]);

    let mistaken = sample.analyze("--explain lokup --report html").finish()?;
    assert_eq!(mistaken.status.code(), Some(2));
    assert_has(&mistaken.stderr, &["did you mean `lookup`?"]);
    assert!(!sample.0.path("sample.html").exists());
    Ok(())
}

#[test]
fn moved_changed_and_absent_sources_are_handled() -> Result<()> {
    let sample = Sample::new()?;
    let explain = |flags: &str| sample.analyze(&format!("--explain lookup:table {flags}")).succeed();
    let original = explain("")?;
    std::fs::create_dir(sample.0.path("moved"))?;
    std::fs::rename(sample.0.path("sample.c"), sample.0.path("moved/sample.c"))?;
    assert_has(&explain("")?, &["sample.c was not found", "IR | ", "alloca [24 x i8]"]);
    assert_eq!(explain("--source-root moved")?, original);
    assert_eq!(explain(&format!("--remap-path-prefix {}=moved", sample.0.dir().display()))?, original);

    sample.0.write("sample.c", format!("\n{SOURCE}"))?;
    assert_has(&explain("")?, &["sample.c has changed", "IR | "]);
    sample.build(SOURCE, "-g0")?;
    assert_has(&sample.analyze("--explain second:#1").succeed()?, &["unsafe: `#1` in `second`", "alloca [100 x i8]"]);
    Ok(())
}

#[test]
fn colour_is_only_for_terminals_that_want_it() -> Result<()> {
    let sample = Sample::new()?;
    let coloured = |script: &str| Ok::<_, anyhow::Error>(sample.shell(script).succeed()?.contains("\x1B[1m"));
    let on_terminal = r#"script -qec "$(printf '%q ' "$@")" /dev/null"#;
    assert!(coloured(on_terminal)?);
    assert!(!coloured(&format!("NO_COLOR=1 {on_terminal}"))?);
    assert!(!coloured(r#""$@""#)?);
    assert!(coloured(r#""$@" --color always"#)?);
    Ok(())
}

#[test]
fn progress_is_only_for_terminals() -> Result<()> {
    let sample = Sample::new()?;
    // The run cannot end before its models arrive.
    let slow = r#"mkfifo slow; (sleep 1.5 > slow) & set -- "$@" --models slow;"#;
    let shown = sample.shell(&format!(r#"{slow} script -qec "$(printf '%q ' "$@")" /dev/null"#)).succeed()?;
    assert_has(&shown, &[" s\r\x1B[K"]);
    assert_eq!(sample.shell(&format!(r#"rm slow; {slow} "$@""#)).finish()?.success()?.stderr, "");
    Ok(())
}

#[test]
fn a_closed_pipe_is_no_error_and_keeps_the_status_of_a_check() -> Result<()> {
    let sample = Sample::new()?;
    for (flags, status) in [("", 0), ("--report json", 0), ("--report sarif --min-protected 100", 1)] {
        let (reader, writer) = std::io::pipe()?;
        drop(reader);
        let ended = sample.analyze(flags).stdout(writer).output()?;
        assert_eq!((ended.status.code(), ended.stderr.is_empty()), (Some(status), status == 0), "{flags}");
    }
    Ok(())
}

#[test]
fn a_failed_write_leaves_the_earlier_file() -> Result<()> {
    let sample = Sample::new()?;
    sample.0.write("sample.html", "earlier")?;
    let cut_off = sample.shell(r#"trap '' XFSZ; ulimit -f 8; "$@" --report html"#).finish()?;
    assert_eq!((cut_off.status.code(), sample.read("sample.html")?.as_str()), (Some(2), "earlier"));
    assert_has(&cut_off.stderr, &["cannot write sample.html"]);

    for flags in ["-o sample.bc", "-o sample.models", "-o both --save-classification ./both"] {
        assert_eq!(sample.analyze(flags).finish()?.status.code(), Some(2), "{flags}");
    }
    sample.analyze("").succeed().map(drop)
}

#[test]
fn completions_name_the_flags() -> Result<()> {
    for shell in ["bash", "zsh", "fish"] {
        assert_has(&command("colorstack-analyze").args(["--completions", shell]).succeed()?, &["min-protected"]);
    }
    Ok(())
}
