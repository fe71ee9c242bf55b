//! Files that earlier releases wrote still work.

use anyhow::Result;
use colorstack_testsuite::{Run, Scratch, command, fixture, qemu};

#[test]
fn a_classification_of_0_1_0_instruments_with_a_warning() -> Result<()> {
    let scratch = Scratch::new()?;
    let [module, old] = ["ll", "json"].map(|ending| fixture(&format!("fixtures/release-0.1.0/program.{ending}")));
    let report = command("colorstack-analyze").arg("--from-classification").arg(&old).succeed()?;
    assert!(report.contains("unsafe"), "{report}");

    let tagged = scratch.path("tagged.bc");
    for (classification, warns) in [(scratch.analyze(&module, &[])?, false), (old, true)] {
        let mut instrument = command("colorstack-instrument");
        let done =
            instrument.arg(&module).arg("--classification").arg(classification).arg("-o").arg(&tagged).finish()?;
        assert_eq!(done.stderr.contains("0.1.0, whose verdicts may be wrong"), warns, "{done:?}");
        done.success()?;
        command("colorstack-verify").arg(&tagged).succeed()?;
        assert_eq!(qemu(&scratch.executable(&tagged, "-O2", &[])?).succeed()?, "ok\n");
    }
    Ok(())
}
