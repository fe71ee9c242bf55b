//! Takes the plans, and gives the masked module: masks, wrappers and thunks, with the records for the verifier.

mod binding;
mod contexts;
pub mod forms;
mod incoming;
pub mod interfaces;
mod non_pointers;
mod outgoing;
mod pointers;
mod probes;
mod thunks;
pub mod unchecked;
mod wrappers;

use super::plan::Plan;
use super::survey::Survey;
use super::survey::callers::Callers;
use crate::ir::Opcode::{LLVMBitCast, LLVMRet};
use crate::ir::Value;
use crate::program::{Body, Program};
use forms::Forms;

pub fn carry_out<'a>(forms: &Forms<'a>, body: &Body<'a>, survey: &Survey<'a>, plan: &Plan<'a>) {
    probes::keep_for_walks(forms.module, survey, plan);
    pointers::apply(forms, survey, plan);
    plan.non_pointer_uses.iter().for_each(|&used| non_pointers::sanitise(forms, used));
    incoming::sift(forms, body);
}

/// Adds what belongs to the whole module, once every plan has been carried out.
pub fn finish<'a>(forms: &Forms<'a>, program: &Program<'a>, callers: &Callers<'a>) {
    contexts::restore_tags(forms, program, callers);
    wrappers::bound_indirect_lengths(forms, program, callers);
    program.bodies.iter().for_each(demote_followed_tail_calls);
    wrappers::sift_results(forms, program, callers);
    binding::bind_locally(program);
    if forms.has_thunks.get() {
        thunks::define(program.module);
    }
}

/// A `musttail` call whose result had to be sanitised can only be an ordinary call.
fn demote_followed_tail_calls(body: &Body) {
    let is_followed = |call: Value| call.next().is_some_and(|next| !next.is(LLVMRet) && !next.is(LLVMBitCast));
    let calls = body.instructions.iter().filter(|it| !it.is_erased() && it.is_must_tail());
    calls.filter(|&&call| is_followed(call)).for_each(|call| call.demote_must_tail());
}
