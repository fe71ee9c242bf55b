//! Takes the module as it was classified, and gives it in the form that the later stages count on, or refuses it.

pub mod aliases;
mod edges;
pub mod frame_addresses;
pub mod stack_reads;
mod trust;
mod unsupported;

use crate::Error;
use crate::program::{Body, Program};

pub fn apply(program: &Program) -> Result<(), Error> {
    aliases::look_through(program);
    for body in &program.bodies {
        unsupported::refuse(body)?;
        trust::record(body);
        keep_guard_probes(body);
        frame_addresses::hide_tags(program.module, body);
        edges::split_result_edges(program.module, body);
    }
    Ok(())
}

/// The analyzer counts on these accesses to run into a guard, so they must stay in place.
fn keep_guard_probes(body: &Body) {
    body.classified.trust.guard_probes.iter().for_each(|&probe| body.instruction(probe).set_volatile());
}
