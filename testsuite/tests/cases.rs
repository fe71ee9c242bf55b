//! One test for each file under `cases/`.

use anyhow::Result;
use colorstack_testsuite::cases;
use libtest_mimic::{Arguments, Trial};

fn main() -> Result<()> {
    let programs = cases::all()?.into_iter().map(|case| trial(case.name.clone(), move || case.check()));
    let scripts = cases::scripts()?.into_iter().map(|script| trial(script.name.clone(), move || script.check()));
    libtest_mimic::run(&Arguments::from_args(), programs.chain(scripts).collect()).exit()
}

fn trial(name: String, check: impl FnOnce() -> Result<()> + Send + 'static) -> Trial {
    Trial::test(name, move || check().map_err(|error| format!("{error:#}").into()))
}
