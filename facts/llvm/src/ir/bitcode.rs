//! Writes bitcode.

use super::Module;
use inkwell::llvm_sys::bit_writer::LLVMWriteBitcodeToMemoryBuffer;
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::{LLVMMemoryBufferRef, LLVMModuleRef};

unsafe extern "C" {
    fn colorstack_bitcode_with_use_order(module: LLVMModuleRef) -> LLVMMemoryBufferRef;
}

impl Module<'_> {
    /// Keeps the order of each value's uses, as clang and `opt` do. The code generator breaks ties by it, so without it
    /// a function that was not touched at all may be compiled to other code.
    pub fn bitcode(self) -> Vec<u8> {
        // SAFETY: the module is live, and the buffer is ours.
        unsafe { take(colorstack_bitcode_with_use_order(self.0)) }
    }

    /// Without the order of uses.
    #[doc(hidden)]
    pub fn plain_bitcode(self) -> Vec<u8> {
        // SAFETY: the module is live, and the buffer is ours.
        unsafe { take(LLVMWriteBitcodeToMemoryBuffer(self.0)) }
    }
}

/// # Safety
/// The caller owns `buffer`, and does not use it again.
unsafe fn take(buffer: LLVMMemoryBufferRef) -> Vec<u8> {
    // SAFETY: the caller's promise; the buffer is copied before it is freed.
    unsafe {
        let bytes = std::slice::from_raw_parts(LLVMGetBufferStart(buffer).cast(), LLVMGetBufferSize(buffer)).to_vec();
        LLVMDisposeMemoryBuffer(buffer);
        bytes
    }
}
