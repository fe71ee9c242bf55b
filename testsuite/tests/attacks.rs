//! A slice of each campaign of the `attacks` command.

use anyhow::Result;
use colorstack_reports::Class;
use colorstack_testsuite::attacks::{Campaign, MOST_ROUTES, Parts, Report, Scenario};
use std::collections::HashSet;

/// Demands that nothing fails, and that the misdeeds do breach unhardened.
fn check(scenarios: &[Scenario], plain_every: usize) -> Result<Report> {
    let campaign = Campaign { plain_every, ..Campaign::default() };
    let report = campaign.run(scenarios, |failure| println!("{failure}\n    {}", campaign.rerun(failure)))?;
    assert!(report.failures.is_empty(), "{report}");

    let (run, breached) = report.controls.values().fold((0, 0), |sum, it| (sum.0 + it.run, sum.1 + it.breached));
    let enough = breached * 3 > run * 2
        && report.safe_canaries >= report.scenarios
        && report.stopped > report.scenarios
        && report.buffers[Class::Safe as usize] * 20 > report.scenarios
        && report.buffers[Class::Guarded as usize] > 0;
    assert!(enough, "the scenarios no longer test much:\n{report}");
    Ok(report)
}

#[test]
fn enumerated_scenarios_hold() -> Result<()> {
    let parts = Parts::read()?;
    let scenarios = fastrand::Rng::with_seed(0).choose_multiple(parts.enumerate(MOST_ROUTES, false)?, 2000);
    let report = check(&scenarios, 3)?;
    assert!(report.controls.values().all(|control| control.breached > 0), "a misdeed is harmless:\n{report}");
    Ok(())
}

#[test]
fn sampled_scenarios_hold() -> Result<()> {
    check(&Parts::read()?.sample(0, 1000)?, 4).map(drop)
}

#[test]
fn the_enumeration_is_complete() -> Result<()> {
    let parts = Parts::read()?;
    let (chains, holders, misdeeds) = (1 + 10 + 100 + 1000, 5, 7);
    for (is_full, builds) in [(false, 2), (true, 8)] {
        let names: HashSet<_> = parts.enumerate(MOST_ROUTES, is_full)?.iter().map(Scenario::to_string).collect();
        assert_eq!(names.len(), chains * holders * misdeeds * builds);
    }
    Ok(())
}

#[test]
fn a_name_leads_back_to_its_scenario() -> Result<()> {
    let parts = Parts::read()?;
    for scenario in parts.sample(1, 1000)? {
        assert_eq!(format!("{:?}", parts.scenario(&scenario.to_string())?), format!("{scenario:?}"));
    }
    for wrong in ["", "c,O1,all,own,none", "c,O0,all,own", "c,O0,all,own,nothing", "c,O0,all,own,thrown,none"] {
        assert!(parts.scenario(wrong).is_err(), "{wrong}");
    }
    Ok(())
}
