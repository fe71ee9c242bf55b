//! What an instruction or a function promises to the code generator.

use super::function::attribute_kind;
use super::{AttributePlace, Function, Opcode, Value};
use inkwell::llvm_sys::LLVMTailCallKind::{LLVMTailCallKindMustTail, LLVMTailCallKindNone};
use inkwell::llvm_sys::core::*;

/// The bits of a `memory` attribute that allow writing, one for each kind of location.
const MAY_WRITE: u64 = 0xAAAA_AAAA;

impl Value<'_> {
    #[doc(hidden)]
    pub fn set_must_tail(self) {
        assert!(self.is(Opcode::LLVMCall));
        // SAFETY: it is a `call`.
        unsafe { LLVMSetTailCallKind(self.0, LLVMTailCallKindMustTail) }
    }

    pub fn demote_must_tail(self) {
        assert!(self.is_must_tail());
        // SAFETY: it is a `call`.
        unsafe { LLVMSetTailCallKind(self.0, LLVMTailCallKindNone) }
    }

    /// A terminator's `!prof` weights, by successor; empty without any.
    pub fn branch_weights(self) -> Vec<u32> {
        // SAFETY: the node has room for the operands that it reports.
        unsafe {
            let node = LLVMGetMetadata(self.0, self.metadata_kind("prof"));
            if node.is_null() {
                return Vec::new();
            }
            let mut items = vec![std::ptr::null_mut(); LLVMGetMDNodeNumOperands(node) as usize];
            LLVMGetMDNodeOperands(node, items.as_mut_ptr());
            items.into_iter().filter_map(|item| Some(Self::non_null(item)?.as_int()? as u32)).collect()
        }
    }
}

impl Function<'_> {
    /// Whether its `memory` attribute rules out all writing.
    pub fn only_reads_memory(self) -> bool {
        // SAFETY: `memory` is an attribute with a number.
        unsafe {
            let attribute =
                LLVMGetEnumAttributeAtIndex(self.0.0, AttributePlace::Function.index(), attribute_kind("memory"));
            !attribute.is_null() && LLVMGetEnumAttributeValue(attribute) & MAY_WRITE == 0
        }
    }
}
