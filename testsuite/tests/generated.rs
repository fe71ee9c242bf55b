//! A slice of each campaign of the `soundness` command.

use anyhow::Result;
use colorstack_reports::classification::Class;
use colorstack_testsuite::generated::{self, Batch, Level, Results};
use colorstack_testsuite::oracle::Oracle;
use colorstack_testsuite::{Protect, csmith};

#[test]
fn nothing_that_misbehaves_is_called_safe() -> Result<()> {
    let (oracle, batch) = (Oracle::new()?, Batch::new(0..400)?);
    let mut total = Results::default();
    for (level, protect) in [(Level::O0, Protect::All), (Level::Ssa, Protect::Writes), (Level::O2, Protect::All)] {
        total += generated::check(&oracle, &batch, level, Some(protect))?;
    }
    assert!(total.faults.is_empty(), "{}", total.faults.join("\n"));

    let tally = total.allocations;
    let enough = tally.used[Class::Safe as usize] > 1000
        && tally.out_of_bounds[Class::Guarded as usize] > 20
        && tally.out_of_bounds[Class::Unsafe as usize] > 200
        && tally.dangling[Class::Unsafe as usize] > 20
        && total.repeated > 10_000
        && total.stopped > 5;
    assert!(enough, "the programs no longer test much:\n{total}");
    Ok(())
}

#[test]
fn a_program_depends_on_its_seed_alone() -> Result<()> {
    let program = |batch: Batch| batch.source.split("\n\n").find(|text| text.contains(" p5(long")).map(str::to_owned);
    assert!(program(Batch::new(5..6)?).is_some());
    assert_eq!(program(Batch::new(5..6)?), program(Batch::new(0..9)?));
    Ok(())
}

#[test]
fn csmith_programs_print_the_same() -> Result<()> {
    let oracle = Oracle::new()?;
    let verdicts = (0..6).map(|seed| csmith::check(&oracle, seed)).collect::<Result<Vec<_>>>()?;
    assert!(verdicts.iter().filter(|verdict| matches!(verdict, csmith::Verdict::Same(_))).count() >= 4);
    Ok(())
}
