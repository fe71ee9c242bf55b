//! Integers and offsets as a graph of *terms*, each standing for the values that something can take at one place.
//!
//! The graph records what the program computes and tests; the rules give each term a range. A term with no value at
//! all belongs to code that cannot run. Every cycle passes through a [`Term::Widen`], a parameter or a result.

mod build;
mod chunks;
mod conditions;
mod linear;
mod loops;
mod masks;
mod sums;

#[doc(hidden)]
pub use masks::KEEPS_TAG;
pub(crate) use masks::{SHORT_STEP, is_short_step};

pub(crate) use build::{Builder, KnownResult};
pub(crate) use linear::{Linear, Summands};
pub(crate) use loops::Progression;

use crate::body::values::{Cast, Operator, Port, Predicate};
use crate::ids::{FunctionId, SymbolId, TermId, ValueId};

#[derive(Default)]
pub struct Terms {
    /// Each with its width in bits.
    pub all: Vec<(Term, u8)>,
    /// For each [`Term::Join`], by the number in it.
    pub joined: Vec<Vec<TermId>>,
    /// The values whose arithmetic a term stands for, sorted.
    pub(crate) subjects: Vec<(TermId, ValueId)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Constant(i64),
    Any,
    Input(Input),
    /// What a function returns.
    Result(FunctionId),
    Join(u32),
    /// A value that goes round a loop.
    Widen(TermId),
    Unary(Unary, TermId),
    Binary(Binary, TermId, TermId),
}

/// A number that a function gets from its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Input {
    /// An integer; or for a pointer, its offset in the stack allocation that it surely comes from.
    Parameter(Port),
    /// The second pointer parameter less the first.
    Distance(u32, u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Cast {
        cast: Cast,
        from_bits: u8,
    },
    /// Whatever stands in this relation to some value of the operand.
    Satisfying(Predicate),
    /// A load from a read-only table, at the operand's offset.
    Element(SymbolId),
    /// From `least` up to the operand: what a modelled function returns.
    UpTo {
        least: i8,
        model: Option<SymbolId>,
    },
    /// How often a counter steps before it has covered the operand exactly.
    StepsToCover {
        step: u64,
        bits: u8,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Arithmetic(Operator),
    /// Both operands describe the same value.
    Meet,
    /// The first operand, if the second has any value.
    Given,
    /// The second less the first, which stand in this relation.
    Gap(Predicate),
    /// What the first of two offsets from one stack address can be, if the addresses stand in this relation.
    OffsetSatisfying(Predicate),
    /// How often a counter that starts at the first can step while it stands in this relation to the second.
    StepsWhile {
        predicate: Predicate,
        step: i64,
        bits: u8,
        of_offsets: bool,
    },
    /// The first, a number of steps, if a counter that starts at the second does not wrap in them.
    Unwrapped(Counter),
    /// The values of a counter that starts at the first and steps as often as the second, or if `short` once less.
    Sweep {
        step: i64,
        short: bool,
    },
    /// The first, a sweep, up to its last value, the second.
    Until {
        rising: bool,
    },
}

/// A narrow integer that moves by `step` on each iteration, and is then extended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Counter {
    pub step: i64,
    pub bits: u8,
    pub signed: bool,
}

impl Terms {
    pub fn operands(&self, term: TermId) -> impl Iterator<Item = TermId> {
        let (direct, joined) = match self.all[term.index()].0 {
            Term::Widen(only) | Term::Unary(_, only) => ([Some(only), None], &[][..]),
            Term::Binary(_, a, b) => ([Some(a), Some(b)], &[][..]),
            Term::Join(join) => ([None; 2], &self.joined[join as usize][..]),
            _ => ([None; 2], &[][..]),
        };
        direct.into_iter().flatten().chain(joined.iter().copied())
    }
}
