//! Lists of named parameters, interned across the functions that are translated in parallel.
//!
//! The result and `...` are left out: C programs call through types that differ in these, and it works.

use crate::ids::SignatureId;
use dashmap::DashMap;
use llvm_ir::{Type, TypeRef};
use std::sync::atomic::{AtomicU32, Ordering};

/// Functions are interned first and in order, so their numbers are the same in every run. A call whose list no
/// function has gets [`Signatures::UNMATCHED`].
#[derive(Default)]
pub struct Signatures {
    defined: DashMap<Vec<TypeRef>, SignatureId, rustc_hash::FxBuildHasher>,
    count: AtomicU32,
}

impl Signatures {
    pub const UNMATCHED: SignatureId = SignatureId(u32::MAX);

    pub fn of_function(&self, parameters: &[llvm_ir::function::Parameter]) -> SignatureId {
        let types = parameters.iter().map(|parameter| parameter.ty.clone()).collect();
        *self.defined.entry(types).or_insert_with(|| SignatureId(self.count.fetch_add(1, Ordering::Relaxed)))
    }

    pub fn of_call(&self, ty: &Type) -> SignatureId {
        let Type::FuncType { param_types, .. } = ty else { return Self::UNMATCHED };
        self.defined.get(param_types).map_or(Self::UNMATCHED, |found| *found)
    }
}
