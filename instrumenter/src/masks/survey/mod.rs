//! Takes the prepared module, and changes nothing. Gives the [`Callers`] of the whole program, and a [`Survey`] of each
//! function: where its pointers come from, how far they can move, and which operands must not be forged.

pub mod callers;
pub mod flow;
mod interval;
pub mod offsets;
pub mod pointers;
pub mod ranges;
pub mod setjmp;
pub mod uses;
pub mod walks;
pub mod words;

use crate::ir::Function;
use crate::program::Program;
use callers::Callers;
use flow::Flow;
use pointers::Pointers;
use ranges::Ranges;
use uses::{NonPointerUse, Use};
use walks::Walks;

/// What is known of a function before its parameters' states are.
pub struct Survey<'a> {
    pub function: Function<'a>,
    pub flow: Flow<'a>,
    pub walks: Walks<'a>,
    pub ranges: Ranges<'a>,
    pub pointers: Pointers<'a>,
    pub uses: Vec<Use<'a>>,
    pub non_pointer_uses: Vec<NonPointerUse<'a>>,
}

impl<'a> Survey<'a> {
    pub fn new(program: &Program<'a>, callers: &Callers<'a>, index: usize) -> Self {
        let (module, body) = (program.module, &program.bodies[index]);
        let flow = Flow::new(body.function);
        let points = flow.points();
        let walks = Walks::find(module, &flow, &points);
        let ranges = Ranges::find(&flow, &points, &walks);
        let pointers = Pointers::find(module, body, &flow, &points, &walks, &ranges);
        let (uses, non_pointer_uses) = uses::find(program, callers, index, &pointers, &points);
        Self { function: body.function, flow, walks, ranges, pointers, uses, non_pointer_uses }
    }
}
