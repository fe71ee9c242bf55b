//! The rules that prove each use of a followed address harmless.
//!
//! A use has proof [`Obligation`]s, and rules discharge them. Whatever is left is a fault, so a missing rule costs
//! precision and never soundness.

mod bounds;
mod calls;
mod faults;
mod holders;
mod lifetime;
mod memory;
mod obligation;
mod partners;

use super::flow::Flow;
use super::objects::{Footprint, Instance, Object};
use super::world::{Activation, World};
use crate::datalog::solve;
use crate::range::{Growing, Range};
use crate::verdict::{Fault, Linear, Span};
use colorstack_facts::ids::{CallId, FunctionId, UseId};
use colorstack_facts::uses::{Effect, UseKind};
use obligation::Obligation;

type At = Activation;

/// The relations that the findings are made from. Each is described where it is declared.
pub struct Proof {
    pub faults: Vec<(Instance, Fault, At, UseId)>,
    pub in_bounds: Vec<(Instance, At, UseId, Footprint)>,
    pub linear: Vec<(Instance, At, UseId, Linear)>,
    pub relies: Vec<(Instance, Instance, Reliance, At, UseId)>,
}

/// What an address needs a holder for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reliance {
    /// It is stored in the holder.
    Storage,
    /// A pointer in the holder decides where it is stored, copied or passed to.
    Destination,
}

struct Inputs<'a> {
    world: &'a World<'a>,
    flow: &'a Flow,
    /// The size of a pointer.
    word: i128,
}

pub fn prove(world: &World, flow: &Flow) -> Proof {
    let inputs = Inputs { world, flow, word: world.word() };
    let solved = solve!(inputs, [faults, bounds, lifetime, partners, calls, memory, holders]);
    Proof { faults: solved.fault, in_bounds: solved.in_bounds, linear: solved.linear, relies: solved.relies }
}
