//! What is known of the functions that have no body in the module. The stages look it up here.
//!
//! It takes the analyzer's models, and tells for a call which arguments are addresses, lengths or mere numbers.

pub mod intrinsics;
pub mod models;
