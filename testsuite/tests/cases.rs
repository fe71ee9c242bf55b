//! One test for each file under `cases/`.

use libtest_mimic::{Arguments, Trial};

fn main() -> anyhow::Result<()> {
    let trials = colorstack_testsuite::cases::all()?
        .into_iter()
        .map(|case| Trial::test(case.name.clone(), move || case.check().map_err(|error| format!("{error:#}").into())));
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit()
}
