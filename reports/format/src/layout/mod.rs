//! Where the allocations that need a tag or guards lie in a function's frame.
//!
//! They share one block, whose order and padding the code generator cannot change. All that surrounds the block
//! has the stack pointer's tag. The instrumenter builds this layout, and the HTML report draws it.

mod arrange;
mod share;
#[cfg(test)]
mod tests;

use crate::{Allocation, Class, Function};

/// The bytes that share one tag.
pub const GRANULE: u64 = 16;

/// The stack pointer's tag: return addresses, spills, padding and most protected allocations.
pub const SAFE_TAG: u8 = 0b1100;
/// Protected allocations whose pointers must not be trusted.
pub const POINTER_UNSAFE_TAG: u8 = 0b1010;
/// The tag of unsafe allocations and guards. Their addresses are plain numbers, as the heap's are.
pub const UNSAFE_TAG: u8 = 0b0000;
/// What a mask makes of [`SAFE_TAG`]. No memory has it.
pub const OTHER_UNSAFE_TAG: u8 = 0b0100;

/// No stack holds more, so a larger allocation is left to fail at run time, like a dynamic one.
const LARGEST_SLOT: u64 = 1 << 32;

/// The block of a function's frame that holds its tagged allocations.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    /// A multiple of [`GRANULE`]; 0 when the function needs no block.
    pub size: u64,
    pub align: u64,
    /// From the lowest address up, without gaps.
    pub pieces: Vec<Piece>,
}

/// Whole granules with one tag.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Piece {
    pub offset: u64,
    pub size: u64,
    pub tag: u8,
    pub kind: PieceKind,
    /// Pieces with the same number are tagged together. It is 0 for all.
    pub group: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PieceKind {
    /// Holds these of [`Function::allocations`], by index. No two are live together, and [`Piece::offset_of`] says
    /// where each starts.
    Slot(Vec<usize>),
    /// Holds nothing, and stops an access that runs off a guarded neighbour.
    Guard,
    /// Aligns the next piece, or parts two with the same tag. It keeps [`SAFE_TAG`].
    Padding,
}

/// Where an allocation lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// Wherever the code generator puts it, with [`SAFE_TAG`] and at no cost.
    Untagged,
    /// In a slot of the [`Frame`].
    Frame,
    /// Made at run time, with [`UNSAFE_TAG`] and a granule of padding above it.
    Dynamic,
}

impl Frame {
    pub fn of(function: &Function) -> Self {
        Self::holding(&function.allocations)
    }

    pub fn holding(allocations: &[Allocation]) -> Self {
        arrange::arrange(share::slots(allocations))
    }

    /// The slot of the allocation with this index, if its [`Home`] is the frame.
    pub fn slot_of(&self, allocation: usize) -> Option<&Piece> {
        self.pieces.iter().find(|piece| piece.members().contains(&allocation))
    }
}

impl Piece {
    /// The allocations in a slot; none for other pieces.
    pub fn members(&self) -> &[usize] {
        match &self.kind {
            PieceKind::Slot(members) => members,
            PieceKind::Guard | PieceKind::Padding => &[],
        }
    }

    /// Where a member starts. One that is smaller than its slot lies at the end, so that its overflows fault at once.
    pub fn offset_of(&self, member: &Allocation) -> u64 {
        self.end().saturating_sub(padded_size(member))
    }

    pub fn end(&self) -> u64 {
        self.offset + self.size
    }
}

impl Home {
    pub fn of(allocation: &Allocation) -> Self {
        if allocation.class == Class::Safe && !allocation.placement.tag_tested {
            Self::Untagged
        } else if allocation.placement.dynamic || allocation.size.is_none_or(|size| size > LARGEST_SLOT) {
            Self::Dynamic
        } else {
            Self::Frame
        }
    }
}

/// The bytes that an allocation takes in the frame. An empty one takes a granule, to have an address of its own.
pub fn padded_size(allocation: &Allocation) -> u64 {
    granules(allocation.size.unwrap_or(0))
}

fn granules(bytes: u64) -> u64 {
    bytes.clamp(1, LARGEST_SLOT).next_multiple_of(GRANULE)
}
