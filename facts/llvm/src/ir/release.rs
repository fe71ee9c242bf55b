//! All that differs between the releases of LLVM that colorstack is built against.

pub use this::RELEASE;

use super::{AttributeKind, Function, Module, Opcode, Value};

#[doc(hidden)]
impl Module<'_> {
    /// Turns debug records into calls of `llvm.dbg.*`, the only form that the C interface can read in full.
    /// The module must then lose its debug info before LLVM sees it again.
    pub fn expose_debug_records(self) {
        this::expose_debug_records(self);
    }
}

#[doc(hidden)]
impl<'ctx> Value<'ctx> {
    /// A `switch`'s constants, one for each successor after the default.
    pub fn switch_cases(self) -> Vec<Self> {
        assert!(self.is(Opcode::LLVMSwitch));
        (1..self.block().successors().len() as u32).map(|successor| this::switch_case(self, successor)).collect()
    }

    /// What a lifetime marker is about. Before LLVM 22, a size comes first.
    pub fn marked_address(self) -> Self {
        assert!(self.calls_intrinsic("llvm.lifetime"));
        self.operand(self.argument_count() - 1)
    }

    /// It is a `ptrtoaddr`, which passes for a `ptrtoint`, and promises that no pointer is made from its result.
    pub fn takes_only_address(self) -> bool {
        self.is_instruction() && this::is_ptrtoaddr(self.exact_opcode())
    }
}

impl AttributeKind {
    /// Attributes that some releases have and others lack. Asking for one of these is no mistake.
    pub(super) const NOT_IN_ALL_RELEASES: [&'static str; 1] = ["nocreateundeforpoison"];
}

/// The opcode by which the rest of colorstack knows an operation.
pub(super) fn common_opcode(opcode: Opcode) -> Opcode {
    if this::is_ptrtoaddr(Some(opcode)) { Opcode::LLVMPtrToInt } else { opcode }
}

/// The `blockaddress` constants that name a function without being in its list of uses.
pub(super) fn unlisted_users(function: Function<'_>) -> Vec<Value<'_>> {
    if RELEASE < 21 {
        return Vec::new();
    }
    function.blocks().flat_map(|block| block.as_value().users()).filter(|user| user.is_block_address()).collect()
}

#[cfg(not(colorstack_llvm = "22"))]
mod this {
    use super::{Module, Opcode, Value};

    /// The release of LLVM that this build reads and writes.
    pub const RELEASE: u32 = 19;

    pub fn expose_debug_records(module: Module) {
        // SAFETY: the handle is live.
        unsafe { inkwell::llvm_sys::core::LLVMSetIsNewDbgInfoFormat(module.0, 0) }
    }

    pub fn switch_case(switch: Value, successor: u32) -> Value {
        switch.operand(2 * successor)
    }

    pub fn is_ptrtoaddr(_: Option<Opcode>) -> bool {
        false
    }
}

#[cfg(colorstack_llvm = "22")]
mod this {
    use super::{Module, Opcode, Value};
    use crate::ir::Block;
    use inkwell::llvm_sys::LLVMDbgRecordKind::LLVMDbgRecordAssign;
    use inkwell::llvm_sys::core::*;
    use inkwell::llvm_sys::prelude::{LLVMDbgRecordRef, LLVMMetadataRef, LLVMValueRef};

    /// The release of LLVM that this build reads and writes.
    pub const RELEASE: u32 = 22;

    // The C interface no longer converts records, and cannot give the address in a `dbg_assign`.
    unsafe extern "C" {
        #[link_name = "_ZN4llvm8Function23convertFromNewDbgValuesEv"]
        fn convert_records(function: LLVMValueRef);
        #[link_name = "_ZNK4llvm17DbgVariableRecord11getAssignIDEv"]
        fn assignment_of(record: LLVMDbgRecordRef) -> LLVMMetadataRef;
        #[link_name = "_ZN4llvm9DbgRecord15eraseFromParentEv"]
        fn erase_record(record: LLVMDbgRecordRef);
    }

    pub fn expose_debug_records(module: Module) {
        for function in module.functions() {
            function.blocks().flat_map(Block::instructions).for_each(erase_inconvertible_records);
            // SAFETY: it is a function.
            unsafe { convert_records(function.as_value().0) };
        }
    }

    /// A `dbg_declare_value` has no intrinsic. The C interface takes it for a `dbg_assign`, but it names no assignment.
    fn erase_inconvertible_records(instruction: Value) {
        // SAFETY: it is an instruction, only a variable's record is asked, and the next is found before one is erased.
        unsafe {
            let mut next = LLVMGetFirstDbgRecord(instruction.0);
            while !next.is_null() {
                let record = next;
                next = LLVMGetNextDbgRecord(record);
                if matches!(LLVMDbgRecordGetKind(record), LLVMDbgRecordAssign) && assignment_of(record).is_null() {
                    erase_record(record);
                }
            }
        }
    }

    pub fn switch_case(switch: Value, successor: u32) -> Value {
        // SAFETY: the caller has checked that it is a `switch` with that successor.
        Value::new(unsafe { LLVMGetSwitchCaseValue(switch.0, successor) })
    }

    pub fn is_ptrtoaddr(opcode: Option<Opcode>) -> bool {
        opcode == Some(Opcode::LLVMPtrToAddr)
    }
}
