//! Sizes of types, and the offsets that a `getelementptr` adds.

use colorstack_llvm::ir::{Module, Type, TypeKind, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// LLVM counts sizes in bits and wraps, so larger ones may be wrong.
const LARGEST_SIZE: u64 = 1 << 56;

/// A `getelementptr` adds `constant`, and each listed index times its stride.
#[derive(Clone, Debug, Default)]
pub struct Steps {
    pub constant: i64,
    pub scaled: SmallVec<[(u32, i64); 1]>,
}

pub struct Sizes<'m> {
    module: Module<'m>,
    known: FxHashMap<Type<'m>, Option<(u64, u64)>>,
}

impl<'m> Sizes<'m> {
    pub fn new(module: Module<'m>) -> Self {
        Self { module, known: FxHashMap::default() }
    }

    /// The distance between array elements; `None` for a type that is scalable, unsized or absurdly large.
    pub fn stride(&mut self, of: Type<'m>) -> Option<u64> {
        Some(self.sizes(of)?.0)
    }

    /// How many bytes a load or a store touches.
    pub fn stored(&mut self, of: Type<'m>) -> Option<u64> {
        Some(self.sizes(of)?.1)
    }

    pub fn field_offset(&mut self, of: Type<'m>, field: u32) -> Option<u64> {
        self.sizes(of).and_then(|_| self.module.field_offset(of, field))
    }

    pub fn steps(&mut self, gep: Value<'m>) -> Option<Steps> {
        let mut steps = Steps::default();
        let mut within = gep.source_element_type();
        for (position, index) in gep.operands().skip(1).enumerate() {
            if position > 0 && within.is_struct() {
                let field = u32::try_from(index.as_int()?).ok()?;
                steps.constant = steps.constant.wrapping_add(self.field_offset(within, field)? as i64);
                within = within.field(field);
                continue;
            }
            if position > 0 {
                within = elements(within)?.0;
            }
            let stride = self.stride(within)? as i64;
            match index.as_int() {
                Some(count) => steps.constant = steps.constant.wrapping_add(count.wrapping_mul(stride)),
                None => steps.scaled.push((position as u32, stride)),
            }
        }
        Some(steps)
    }

    fn sizes(&mut self, of: Type<'m>) -> Option<(u64, u64)> {
        if let Some(&known) = self.known.get(&of) {
            return known;
        }
        let sizes = self
            .sum_of_parts(of)
            .filter(|&sum| sum < LARGEST_SIZE)
            .and_then(|_| self.module.size_of(of).zip(self.module.stored_size_of(of)));
        self.known.insert(of, sizes);
        sizes
    }

    fn sum_of_parts(&mut self, of: Type<'m>) -> Option<u64> {
        if matches!(of.kind(), TypeKind::LLVMScalableVectorTypeKind | TypeKind::LLVMTargetExtTypeKind) {
            return None;
        }
        match elements(of) {
            Some((element, length)) => self.stride(element)?.checked_mul(length),
            None => {
                let fields = if of.is_struct() { of.fields() } else { Vec::new() };
                fields.into_iter().try_fold(0u64, |sum, field| sum.checked_add(self.stride(field)?))
            }
        }
    }
}

/// The element type and length of an array or a fixed vector.
fn elements(of: Type<'_>) -> Option<(Type<'_>, u64)> {
    (of.is_array() || of.kind() == TypeKind::LLVMVectorTypeKind).then(|| (of.element(), of.length()))
}
