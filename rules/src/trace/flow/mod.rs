//! A points-to analysis that follows the addresses of one function's allocations through its calls and the stack.
//!
//! Only calls that can reach one of those addresses are entered. Every frame that is entered is younger than the
//! root's, so a pointer kept in one cannot outlive what it points to.
//!
//! Whatever a pointer may hold beyond what is followed here is [`Object::Elsewhere`].
//!
//! A clause `if world.spend()` takes a step from the budget. A trace that runs out of steps proves nothing.

mod addresses;
mod calls;
mod copies;
mod demand;
mod holders;
mod memory;
mod merges;
mod targets;

use super::objects::{Footprint, Instance, Object, offsets, signed};
use super::world::{Activation, World};
use crate::datalog::solve;
use crate::range::{Growing, OFFSET_BITS, Range};
use ascent::Dual;
use colorstack_facts::bases::Origin;
use colorstack_facts::body::values::{Operator, Port};
use colorstack_facts::ids::{BaseId, CallId, FunctionId, UseId};
use colorstack_facts::uses::{Effect, Target, UseKind};

type At = Activation;

/// The relations that the proof rules and the explanations read. Each is described where it is declared.
pub struct Flow {
    pub points: Vec<(At, BaseId, Object, Growing)>,
    pub touches: Vec<(At, UseId, Object, Growing)>,
    pub stores: Vec<(At, UseId, Object, Growing, Object, Growing)>,
    pub copies: Vec<(At, UseId, Object, Footprint, Object, Footprint)>,
    pub stored_in: Vec<(Instance, Range, Object, Growing)>,
    pub destination_depends_on: Vec<(Instance, Instance, At, UseId)>,
    pub followed: Vec<(Instance,)>,
    pub carries: Vec<(At, CallId, Instance, UseId)>,
    pub unresolved: Vec<(At, CallId)>,
    pub enters: Vec<(At, CallId, At)>,
    pub may_call: Vec<(At, CallId, FunctionId)>,
    points_nowhere: Vec<(At, BaseId)>,
}

struct Inputs<'a> {
    world: &'a World<'a>,
    roots: &'a [(Instance,)],
    /// The pointers of which earlier runs derived nothing.
    unknown: &'a [(At, BaseId)],
    /// The size of a pointer.
    word: i128,
    /// The offset 0.
    start: Growing,
}

/// A pointer of which the rules derive nothing may point anywhere, so they run again with that.
pub fn follow(world: &World, roots: &[(Instance,)]) -> Flow {
    let (word, start, mut unknown) = (world.word(), offsets(Range::exactly(0)), Vec::new());
    loop {
        let flow = run(&Inputs { world, roots, unknown: &unknown, word, start });
        if flow.points_nowhere.is_empty() || world.is_exhausted() {
            return flow;
        }
        unknown.extend(flow.points_nowhere);
    }
}

fn run(inputs: &Inputs) -> Flow {
    // The order of the rules decides when an offset is widened, and which of two equal chains a report shows.
    let solved = solve!(inputs, [addresses, demand, merges, memory, copies, holders, targets, calls]);
    Flow {
        points: solved.points,
        touches: solved.touches,
        stores: solved.stores,
        copies: solved.copies,
        stored_in: solved.stored_in,
        destination_depends_on: solved.destination_depends_on,
        followed: solved.followed,
        carries: solved.carries,
        unresolved: solved.unresolved,
        enters: solved.enters,
        may_call: solved.may_call,
        points_nowhere: solved.points_nowhere,
    }
}
