//! Lists of named parameters, interned across the functions that are translated in parallel.
//!
//! The result and `...` are left out: C programs call through types that differ in these, and it works.

use crate::code::TypeId;
use crate::ids::SignatureId;
use dashmap::DashMap;
use std::sync::atomic::{AtomicU32, Ordering};

/// Functions are interned first and in order, so their numbers are the same in every run. A call whose list no
/// function has gets [`Signatures::UNMATCHED`].
#[derive(Default)]
pub struct Signatures {
    defined: DashMap<Vec<TypeId>, SignatureId, rustc_hash::FxBuildHasher>,
    count: AtomicU32,
}

impl Signatures {
    pub const UNMATCHED: SignatureId = SignatureId(u32::MAX);

    pub fn of_function(&self, types: Vec<TypeId>) -> SignatureId {
        *self.defined.entry(types).or_insert_with(|| SignatureId(self.count.fetch_add(1, Ordering::Relaxed)))
    }

    pub fn of_call(&self, types: &[TypeId]) -> SignatureId {
        self.defined.get(types).map_or(Self::UNMATCHED, |found| *found)
    }
}
