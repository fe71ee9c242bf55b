//! The checks that CI asks for.

use crate::{SOURCE, Sample, assert_has};
use anyhow::Result;
use colorstack_reports::Classification;
use colorstack_testsuite::Run;

const GATE: &str = "--baseline old.json --fail-on regression";

fn with_baseline() -> Result<Sample> {
    let sample = Sample::new()?;
    sample.analyze("--report json -o old.json").succeed()?;
    Ok(sample)
}

#[test]
fn moved_lines_and_improvements_pass() -> Result<()> {
    let sample = with_baseline()?;
    sample.build(&format!("\n\n\n{}", SOURCE.replace("bytes[at]", "bytes[at & 15]")), "-g")?;
    let text = sample.analyze(GATE).succeed()?;
    assert_has(&text, &["0 regressions, 2 improvements, 4 unchanged", "lookup:table: unsafe -> safe"]);
    Ok(())
}

#[test]
fn a_regression_fails_and_the_report_is_still_whole() -> Result<()> {
    let sample = with_baseline()?;
    sample.build(&format!("\n{}", SOURCE.replace("bump(&counter)", "unknown(&counter)")), "-g")?;
    sample.analyze("--baseline old.json").succeed()?;

    let gated = sample.analyze(&format!("{GATE} --report json")).finish()?;
    assert_eq!(gated.status.code(), Some(1));
    assert_has(&gated.stderr, &["lookup:counter: safe -> unsafe", "[unknown-callee]", "check failed: 1 regression"]);
    Classification::from_json(&gated.text())?;
    Ok(())
}

#[test]
fn a_new_unsafe_allocation_is_a_regression_but_not_less_safe() -> Result<()> {
    let sample = with_baseline()?;
    sample.build(&format!("{SOURCE}void added(void) {{ char fresh[3]; unknown(fresh); }}"), "-g")?;
    assert_eq!(sample.analyze(GATE).finish()?.status.code(), Some(1));
    assert_has(&sample.analyze("--baseline old.json --fail-on less-safe").succeed()?, &["added:fresh: unsafe"]);
    Ok(())
}

#[test]
fn the_status_tells_a_failed_check_from_a_mistake() -> Result<()> {
    let sample = Sample::new()?;
    sample.0.write("broken.json", "{")?;
    let expected = [
        ("--min-protected 66.6", 0),
        ("--min-protected 66.7%", 1),
        ("--min-protected 101", 2),
        ("--min-protected NaN", 2),
        ("--fail-on regression", 2),
        ("--baseline missing.json", 2),
        ("--baseline broken.json", 2),
    ];
    for (flags, status) in expected {
        assert_eq!(sample.analyze(flags).finish()?.status.code(), Some(status), "{flags}");
    }
    Ok(())
}
