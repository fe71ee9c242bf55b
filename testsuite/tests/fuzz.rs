//! A quick slice of the fuzzing campaign.

use colorstack_testsuite::fuzz::{Samples, TARGETS};

#[test]
fn every_reader_answers_or_refuses() -> anyhow::Result<()> {
    let samples = Samples::new()?;
    let failures: Vec<_> = TARGETS.iter().flat_map(|target| target.run(&samples, 0..target.quick)).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}
