//! What the rules find.

use crate::range::Range;
use colorstack_facts::ids::{FunctionId, SlotId, SymbolId};

/// An `alloca`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Allocation {
    pub function: FunctionId,
    pub slot: SlotId,
}

/// An instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site {
    pub function: FunctionId,
    pub instruction: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Verdict {
    /// Why it is unsafe, the shortest chain first; empty when it is protected.
    pub faults: Vec<Explained<Fault>>,
    /// The access that reaches furthest within bounds, with the span of all those.
    pub in_bounds: Option<Explained<Span>>,
    /// Makes it guarded.
    pub linear: Option<Explained<Linear>>,
    /// A write that may land on a pointer in it, or the access of the pointer that is not sound.
    pub overwritten: Option<Explained<()>>,
    /// A fault that a hint has waived.
    pub waived: Option<Explained<Fault>>,
    pub guard_bytes: u64,
    pub tag_tested: bool,
    pub zeroed: Vec<Span>,
    pub address_observed: bool,
    pub rests_on: Vec<Assumption>,
}

/// A finding, with the way that the address takes to it. The last step is where it happens.
#[derive(Clone, Debug)]
pub struct Explained<T> {
    pub finding: T,
    pub chain: Vec<Step>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Step {
    pub site: Site,
    pub how: How,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum How {
    Passed { to: FunctionId, argument: u32 },
    Stored(Allocation),
    Copied(Allocation),
    Loaded(Allocation),
    Returned,
    Read,
    Written,
    Used,
}

/// The bytes from `start` up to, and without, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: i128,
    pub end: i128,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Linear {
    pub first: Span,
    pub step: i64,
    /// The library function that scans it.
    pub by: Option<SymbolId>,
    /// Or else which of its function's walks it is.
    pub walk: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Fault {
    OutOfBounds {
        span: Span,
        writes: bool,
        by: Option<SymbolId>,
    },
    StoredOutside,
    /// Its address is in that allocation, or a pointer in there decides where its address goes.
    ReliesOn {
        holder: Allocation,
        steered: bool,
    },
    OutlivesFrame,
    OutlivesScope,
    Arithmetic,
    Compared,
    /// Its address is read from memory as plain data.
    ReadAsData,
    /// It is turned back into a pointer where other integers are too.
    CastWithNumbers,
    UnknownCallee(Option<SymbolId>),
    ReplaceableCallee(FunctionId),
    Kept(Option<SymbolId>),
    IndirectCall,
    Variadic(Option<SymbolId>),
    VaList,
    Assembly,
    UnknownInstruction,
    Dynamic,
    Huge,
    TooDeep,
    TooCostly,
    Hinted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Assumption {
    Hint(Allocation),
    Model(SymbolId),
    /// An indirect call in this function keeps to its signature.
    CallSignature(FunctionId),
}

impl Span {
    pub(crate) fn of(offsets: Range, length: i128) -> Self {
        Self { start: offsets.low, end: offsets.high + length }
    }

    pub fn fits(self, size: i128) -> bool {
        0 <= self.start && self.end <= size
    }
}

impl Fault {
    /// A hint can vouch for what code does with the address. It cannot keep the address from being masked when it
    /// comes back from unprotected memory or from arithmetic, which would break the program.
    pub(crate) fn can_be_waived(self) -> bool {
        use Fault::*;
        match self {
            OutOfBounds { .. } | OutlivesScope | OutlivesFrame | UnknownCallee(_) | ReplaceableCallee(_) => true,
            IndirectCall | Kept(_) | Assembly | TooDeep | Compared | UnknownInstruction => true,
            StoredOutside | ReliesOn { .. } | Arithmetic | ReadAsData | CastWithNumbers | Variadic(_) | VaList => false,
            Dynamic | Huge | TooCostly | Hinted => false,
        }
    }
}
