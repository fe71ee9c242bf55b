//! What a pointer may point to, and where in it.

use crate::range::{Growing, OFFSET_BITS, Range};
use crate::verdict::Allocation;
use colorstack_facts::ids::{CallId, SymbolId};

pub const GRANULE: u64 = 16;
/// How often an offset may grow exactly, as more calls and stores bring the same object.
const WIDENING_DELAY: i16 = 40;

/// What a pointer may point to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Object {
    Stack(Instance),
    /// What the allocation holds besides the pointers that are stored in it.
    NullIfPointerSafe(Instance),
    Symbol(SymbolId),
    /// Within a page of address 0.
    Null,
    /// Anywhere.
    Elsewhere,
}

/// An allocation of the root's own frame, or of a younger one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instance {
    pub allocation: Allocation,
    /// For a younger one: the root's call that it lives under.
    pub under: Option<CallId>,
}

/// Where an access lands: `offsets`, then up to `length` bytes, ending no later than `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Footprint {
    pub offsets: Range,
    pub length: Range,
    pub end: i128,
}

impl Instance {
    pub fn of_root(self) -> bool {
        self.under.is_none()
    }
}

impl Object {
    pub fn instance(self) -> Option<Instance> {
        if let Self::Stack(instance) = self { Some(instance) } else { None }
    }
}

impl Footprint {
    pub fn overlaps(self, slots: Range, size: i128) -> bool {
        slots.clipped(slots.low, self.end - 1).is_some_and(|slots| self.offsets.overlaps(self.length.high, slots, size))
    }

    pub fn span(self) -> crate::Span {
        crate::Span { start: self.offsets.low, end: self.end }
    }
}

pub fn offsets(range: Range) -> Growing {
    Growing::widened_after(range, OFFSET_BITS, WIDENING_DELAY)
}

pub fn signed(offsets: &Growing) -> Range {
    offsets.range.viewed(OFFSET_BITS, true)
}
