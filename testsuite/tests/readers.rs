//! `llvm-ir`, and the reader that takes its place in the build for LLVM 22, give the same facts.

use anyhow::{Result, ensure};
use colorstack_facts::models::Models;
use colorstack_facts::{Program, Surveyed, dump, load};
use colorstack_testsuite::corpus::PROGRAMS;
use colorstack_testsuite::{Scratch, cases};
use inkwell::context::Context;
use rayon::prelude::*;
use std::fmt::Write;
use std::path::Path;

#[test]
fn on_the_six_programs() -> Result<()> {
    PROGRAMS.iter().try_for_each(|program| ["-O2", "-O0"].into_iter().try_for_each(|it| compare(&program.bitcode(it)?)))
}

/// These have the rare instructions.
#[test]
fn on_the_cases() -> Result<()> {
    cases::all()?.into_par_iter().try_for_each(|case| compare(&case.compile(&Scratch::new()?, "-O2")?))
}

fn compare(module: &Path) -> Result<()> {
    let (parsed, direct) = (facts(module, false)?, facts(module, true)?);
    let difference = parsed.lines().zip(direct.lines()).find(|(parsed, direct)| parsed != direct);
    ensure!(parsed == direct, "the facts of {} differ: {difference:?}", module.display());
    Ok(())
}

/// Every table, and then what the rules ask of the code directly.
fn facts(module: &Path, directly: bool) -> Result<String> {
    let program = load::with_deep_stack(|| {
        let context = Context::create();
        let module = load::load(&context, &[module.to_owned()])?.module;
        let surveyed = if directly { Surveyed::with_direct_reader(module) } else { Surveyed::new(module) }?;
        let models = Models::for_target(surveyed.target())?;
        anyhow::Ok(Program::new(surveyed, models, false)?)
    })?;
    ensure!(!program.functions.is_empty(), "{} has no code", module.display());
    let mut text: String = dump::tables(&program).into_iter().map(|table| table.text).collect();
    for (id, function) in program.function_ids() {
        let structs: Vec<_> =
            function.body.parameters.iter().map(|&(port, _)| program.takes_struct(id, port)).collect();
        writeln!(text, "{} {:?} {structs:?}", program.name(id), program.boundary[id].foreign)?;
        for at in function.calls.iter().map(|call| call.instruction) {
            writeln!(text, "{at} {} {}", program.is_musttail(id, at), program.has_literal_length(id, at))?;
        }
    }
    Ok(text)
}
