//! Keeps forged pointers away from protected memory. `docs/instrumentation.md` gives the rules.
//!
//! Each stage uses only those above it, the knowledge in [`library`] and the numbers in [`tags`].
//!
//! 1. [`prepare`] normalises the module, or refuses it.
//! 2. [`survey`] finds where each pointer comes from, and what its uses need.
//! 3. [`solve`] computes how clean each pointer and parameter is.
//! 4. [`reshape`] rewrites some functions, which are then surveyed and solved again.
//! 5. [`plan`] decides which masks are needed, and where.
//! 6. [`emit`] inserts them.

mod emit;
mod library;
mod plan;
mod prepare;
mod reshape;
mod solve;
mod survey;
mod tags;

use crate::Error;
use crate::program::Program;
use colorstack_facts::models::Models;
use colorstack_format::StackReader;
use emit::forms::Forms;
use library::models::Library;
use plan::Plan;
use solve::{address_only, parameters};
use survey::Survey;
use survey::callers::Callers;

pub fn apply(program: &Program, models: Models, readers: &[StackReader]) -> Result<(), Error> {
    let unchecked = prepare::stack_reads::find(program, readers)?;
    prepare::apply(program)?;

    let callers = Callers::find(program, Library::new(models));
    let mut surveys: Vec<_> = (0..program.bodies.len()).map(|index| Survey::new(program, &callers, index)).collect();

    for (index, states) in parameters::solve(program, &callers, &surveys).states.iter().enumerate() {
        if reshape::apply(program.module, &surveys[index], states) {
            surveys[index] = Survey::new(program, &callers, index);
        }
    }
    address_only::promote(&callers, &mut surveys);
    let parameters::Solution { parameters, states } = parameters::solve(program, &callers, &surveys);

    emit::interfaces::record(program, &callers, &parameters);
    let forms = Forms::new(program.module);
    for ((body, survey), states) in program.bodies.iter().zip(surveys).zip(states) {
        let plan = Plan::new(&survey, states, &parameters);
        emit::carry_out(&forms, body, &survey, &plan);
    }
    unchecked.iter().for_each(|reads| emit::unchecked::suspend_checks(&forms, reads));
    emit::finish(&forms, program, &callers);
    Ok(())
}
