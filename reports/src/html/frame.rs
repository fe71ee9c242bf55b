//! A function's frame, as the page draws it.

use crate::Function;
use crate::layout::{self, Home, PieceKind, SAFE_TAG, UNSAFE_TAG};
use serde::Serialize;

/// Allocations are named by their position among all of the program's.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Frame {
    size: u64,
    pieces: Vec<Piece>,
    untagged: Vec<usize>,
    dynamic: Vec<usize>,
    stack_tag: u8,
    dynamic_tag: u8,
}

#[derive(Serialize)]
struct Piece {
    kind: &'static str,
    offset: u64,
    size: u64,
    tag: u8,
    members: Vec<usize>,
}

impl Frame {
    /// `first` is the position of the function's first allocation.
    pub(super) fn new(function: &Function, first: usize) -> Self {
        let frame = layout::Frame::of(function);
        let pieces = frame.pieces.iter().map(|piece| Piece {
            kind: match piece.kind {
                PieceKind::Slot(_) => "slot",
                PieceKind::Guard => "guard",
                PieceKind::Padding => "padding",
            },
            offset: piece.offset,
            size: piece.size,
            tag: piece.tag,
            members: piece.members().iter().map(|member| first + member).collect(),
        });
        let living = |home| {
            let allocations = function.allocations.iter().zip(first..);
            allocations.filter(|(allocation, _)| Home::of(allocation) == home).map(|(_, index)| index).collect()
        };
        Self {
            size: frame.size,
            pieces: pieces.collect(),
            untagged: living(Home::Untagged),
            dynamic: living(Home::Dynamic),
            stack_tag: SAFE_TAG,
            dynamic_tag: UNSAFE_TAG,
        }
    }
}
