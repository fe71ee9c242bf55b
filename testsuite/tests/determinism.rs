//! Every output is the same, byte for byte, whatever the run, the number of threads or the folder.

use anyhow::{Context, Result};
use colorstack_testsuite::{Run, Scratch, cases, command, corpus};
use std::fs;
use std::path::PathBuf;

/// Each step's arguments end in its output.
const STEPS: [(&str, &str); 4] = [
    ("colorstack-analyze", "--report json -o classes.json"),
    ("colorstack-analyze", "--report sarif -o report.sarif"),
    ("colorstack-instrument", "--classification classes.json --protect all -o all.bc"),
    ("colorstack-instrument", "--classification classes.json --protect writes -o writes.ll"),
];

fn outputs(modules: &[PathBuf], threads: u32) -> Result<Vec<Vec<u8>>> {
    let scratch = Scratch::new()?;
    let names: Vec<String> = (0..modules.len()).map(|number| format!("{number}.bc")).collect();
    for (module, name) in modules.iter().zip(&names) {
        fs::copy(module, scratch.path(name))?;
    }
    let run = |&(name, arguments): &(&str, &str)| {
        let mut step = command(name);
        step.current_dir(scratch.dir()).env("RAYON_NUM_THREADS", threads.to_string());
        step.args(&names).args(arguments.split(' ')).succeed()?;
        Ok(fs::read(scratch.path(arguments.rsplit(' ').next().unwrap_or_default()))?)
    };
    STEPS.iter().map(run).collect()
}

fn check(modules: &[PathBuf]) -> Result<()> {
    let expected = outputs(modules, 1)?;
    for threads in [2, 7] {
        for ((found, expected), step) in outputs(modules, threads)?.iter().zip(&expected).zip(STEPS) {
            assert!(found == expected, "{step:?} on {modules:?} differs with {threads} threads");
        }
    }
    Ok(())
}

#[test]
fn a_real_program() -> Result<()> {
    check(&[corpus::program("lua")?.bitcode("-O2")?])
}

#[test]
fn exceptions_and_templates_without_optimisation() -> Result<()> {
    let scratch = Scratch::new()?;
    let case =
        cases::all()?.into_iter().find(|case| case.name == "runs/standard_library.cpp").context("no such case")?;
    check(&[case.compile(&scratch, "-O0")?])
}

#[test]
fn several_inputs_whose_local_names_clash() -> Result<()> {
    let scratch = Scratch::new()?;
    let part = |number: u32| {
        let text = format!(
            "struct item {{ char text[{number} + 8]; }};
             void keep(void *);
             static void fill(struct item *item, int at) {{ item->text[at] = 1; }}
             __attribute__((weak)) void shared(void) {{ int local; keep(&local); }}
             void part{number}(int at) {{ struct item a, b; fill(&a, at); fill(&b, 0); shared(); }}"
        );
        scratch.compile_text(&format!("part{number}.c"), &text, &["-O0"])
    };
    check(&(0..4).map(part).collect::<Result<Vec<_>>>()?)
}
