//! The offset of a `getelementptr`, as a constant plus scaled indices.

use crate::ir::{Module, Value};

/// The largest `vscale` of any AArch64 processor.
pub const MAX_VSCALE: u64 = 16;

pub struct Offset<'a> {
    pub constant: i64,
    /// Each index with the bytes that it steps over.
    pub terms: Vec<(Value<'a>, u64)>,
    /// Some steps are multiples of `vscale`; `terms` has the largest that they can be.
    pub is_scalable: bool,
}

impl<'a> Offset<'a> {
    pub fn of(module: Module<'a>, gep: Value<'a>) -> Self {
        let mut offset = Self { constant: 0, terms: Vec::new(), is_scalable: false };
        let mut ty = gep.source_element_type();
        for (position, index) in gep.operands().enumerate().skip(1) {
            if position > 1 && ty.is_struct() {
                let field = index.as_int().expect("a constant field number") as u32;
                match module.field_offset(ty, field) {
                    Some(bytes) => offset.constant = offset.constant.wrapping_add(bytes as i64),
                    None => offset.add_scalable(module.i64(1), u64::MAX),
                }
                ty = ty.field(field);
                continue;
            }
            if position > 1 {
                ty = ty.element();
            }
            match (module.size_of(ty), index.as_int()) {
                (Some(size), Some(count)) => {
                    offset.constant = offset.constant.wrapping_add(count.wrapping_mul(size as i64))
                }
                (Some(size), None) => offset.terms.push((index, size)),
                (None, _) if ty.is_vector() => {
                    let lane = module.size_of(ty.element()).unwrap_or(u64::MAX);
                    offset.add_scalable(index, lane.saturating_mul(ty.length() * MAX_VSCALE));
                }
                (None, _) => offset.add_scalable(index, u64::MAX),
            }
        }
        offset
    }

    pub fn as_constant(&self) -> Option<i64> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// The largest absolute value, given that of each index.
    pub fn magnitude(&self, of_index: impl Fn(Value<'a>) -> u64) -> u64 {
        let terms = self.terms.iter().map(|&(index, step)| of_index(index).saturating_mul(step));
        terms.fold(self.constant.unsigned_abs(), u64::saturating_add)
    }

    fn add_scalable(&mut self, index: Value<'a>, step: u64) {
        self.is_scalable = true;
        self.terms.push((index, step));
    }
}
