//! The IR's types, and the parts of them that can be followed.

use crate::scalars::Type;
use smallvec::{SmallVec, smallvec};

/// Wider aggregates are not followed.
pub(super) const MOST_LANES: usize = 16;

/// The same for the same type of the IR.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TypeId(pub(super) u32);

pub struct Types(Vec<Layout>);

pub enum Layout {
    Void,
    Integer(u32),
    Pointer {
        address_space: u32,
    },
    Float,
    /// The length of a scalable one is not known.
    Vector(TypeId, Option<usize>),
    Array(TypeId, usize),
    Struct(Vec<TypeId>),
    Other,
}

pub enum Parts {
    Scalar(Type),
    Lanes(SmallVec<[Lane; 2]>),
    Opaque,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lane {
    Pointer,
    /// An integer as wide as a pointer.
    Word,
    Other,
}

impl Types {
    /// Stands for a type that no rule asks for.
    pub(super) const LEFT_OUT: TypeId = TypeId(0);

    pub(super) fn new() -> Self {
        Self(vec![Layout::Other])
    }

    pub(super) fn add(&mut self, layout: Layout) -> TypeId {
        self.0.push(layout);
        TypeId(self.0.len() as u32 - 1)
    }

    pub fn parts(&self, ty: TypeId, pointer_bits: u8) -> Parts {
        let lane = |ty: &TypeId| match self[*ty] {
            Layout::Pointer { address_space: 0 } => Lane::Pointer,
            Layout::Integer(bits) if bits == u32::from(pointer_bits) => Lane::Word,
            _ => Lane::Other,
        };
        let lanes: SmallVec<_> = match &self[ty] {
            Layout::Integer(bits @ 1..=64) => return Parts::Scalar(Type::Integer(*bits as u8)),
            Layout::Pointer { address_space: 0 } => return Parts::Scalar(Type::Pointer),
            Layout::Vector(element, Some(length)) | Layout::Array(element, length) if *length <= MOST_LANES => {
                smallvec![lane(element); *length]
            }
            Layout::Struct(fields) if fields.len() <= MOST_LANES => fields.iter().map(lane).collect(),
            _ => return Parts::Opaque,
        };
        if lanes.iter().all(|&lane| lane == Lane::Other) { Parts::Opaque } else { Parts::Lanes(lanes) }
    }
}

impl std::ops::Index<TypeId> for Types {
    type Output = Layout;

    fn index(&self, ty: TypeId) -> &Layout {
        &self.0[ty.0 as usize]
    }
}
