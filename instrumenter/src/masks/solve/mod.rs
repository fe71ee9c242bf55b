//! Takes the surveys, and gives the state of every pointer and parameter: a fixpoint over the whole program.

pub mod address_only;
pub mod parameters;
pub mod states;
