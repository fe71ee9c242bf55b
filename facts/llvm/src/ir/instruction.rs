//! What only instructions have.

use super::{AttributePlace, Block, Function, Opcode, Predicate, Type, Value};
use inkwell::llvm_sys::LLVMAtomicOrdering::LLVMAtomicOrderingNotAtomic;
use inkwell::llvm_sys::LLVMTailCallKind::{LLVMTailCallKindMustTail, LLVMTailCallKindNone, LLVMTailCallKindTail};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::LLVMContextRef;
use std::borrow::Cow;
use std::ptr::null_mut;

impl<'ctx> Value<'ctx> {
    pub fn block(self) -> Block<'ctx> {
        assert!(self.is_instruction());
        // SAFETY: it is an instruction.
        Block::new(unsafe { LLVMGetInstructionParent(self.0) })
    }

    pub fn next(self) -> Option<Self> {
        self.block();
        // SAFETY: it is an instruction in a block.
        Self::non_null(unsafe { LLVMGetNextInstruction(self.0) })
    }

    pub fn previous(self) -> Option<Self> {
        self.block();
        // SAFETY: it is an instruction in a block.
        Self::non_null(unsafe { LLVMGetPreviousInstruction(self.0) })
    }

    pub fn is_terminator(self) -> bool {
        // SAFETY: the handle is live.
        unsafe { !LLVMIsATerminatorInst(self.0).is_null() }
    }

    /// Takes the instruction out of its function. Remaining uses become poison.
    pub fn erase(self) {
        self.block();
        if !self.ty().is_void() {
            self.replace_uses_with(self.ty().poison());
        }
        self.remove_metadata("DIAssignID");
        // SAFETY: it is an instruction in a block. It lets go of its operands, and is never freed.
        unsafe {
            (0..self.operand_count()).for_each(|index| LLVMSetOperand(self.0, index, null_mut()));
            LLVMInstructionRemoveFromParent(self.0);
        }
    }

    pub fn is_erased(self) -> bool {
        // SAFETY: only instructions are asked.
        self.is_instruction() && unsafe { LLVMGetInstructionParent(self.0).is_null() }
    }

    /// A `call`, an `invoke` or a `callbr`.
    pub fn is_call(self) -> bool {
        matches!(self.opcode(), Some(Opcode::LLVMCall | Opcode::LLVMInvoke | Opcode::LLVMCallBr))
    }

    /// What a call calls: its last operand.
    pub fn callee(self) -> Self {
        assert!(self.is_call());
        self.operand(self.operand_count() - 1)
    }

    /// Whether this calls `symbol`, and has no other use for it.
    #[doc(hidden)]
    pub fn only_calls(self, symbol: Self) -> bool {
        self.is_call() && self.callee() == symbol && self.operands().filter(|&it| it == symbol).count() == 1
    }

    /// The function that this calls directly; `None` for any other value.
    pub fn called_function(self) -> Option<Function<'ctx>> {
        self.is_call().then(|| self.callee().as_function())?
    }

    /// The name of the function that this calls directly; `None` for any other value.
    pub fn called_name(self) -> Option<Cow<'ctx, str>> {
        Some(self.called_function()?.name())
    }

    /// Whether this calls the intrinsic `name`, with any overload suffix.
    pub fn calls_intrinsic(self, name: &str) -> bool {
        self.called_name().is_some_and(|called| {
            called.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        })
    }

    /// A call's arguments are its first operands.
    pub fn argument_count(self) -> u32 {
        assert!(self.is_call());
        // SAFETY: it is a call.
        unsafe { LLVMGetNumArgOperands(self.0) }
    }

    pub fn called_type(self) -> Type<'ctx> {
        assert!(self.is_call());
        // SAFETY: it is a call.
        Type::new(unsafe { LLVMGetCalledFunctionType(self.0) })
    }

    #[doc(hidden)]
    pub fn call_convention(self) -> u32 {
        assert!(self.is_call());
        // SAFETY: it is a call.
        unsafe { LLVMGetInstructionCallConv(self.0) }
    }

    pub fn is_must_tail(self) -> bool {
        // SAFETY: only a `call` is asked.
        self.is(Opcode::LLVMCall) && unsafe { LLVMGetTailCallKind(self.0) } == LLVMTailCallKindMustTail
    }

    /// Marked `tail`, but not `musttail`.
    pub fn is_tail(self) -> bool {
        // SAFETY: only a `call` is asked.
        self.is(Opcode::LLVMCall) && unsafe { LLVMGetTailCallKind(self.0) } == LLVMTailCallKindTail
    }

    pub fn clear_tail(self) {
        if self.is_tail() {
            // SAFETY: it is a `call`.
            unsafe { LLVMSetTailCallKind(self.0, LLVMTailCallKindNone) }
        }
    }

    /// Whether a call, or the function that it calls directly, has the attribute.
    pub fn call_has_attribute(self, place: AttributePlace, name: &str) -> bool {
        assert!(self.is_call());
        self.has_own_attribute(place, name)
            || self.called_function().is_some_and(|function| function.has_attribute(place, name))
    }

    pub fn remove_call_attribute(self, place: AttributePlace, name: &str) {
        assert!(self.is_call());
        // SAFETY: it is a call.
        unsafe { LLVMRemoveCallSiteEnumAttribute(self.0, place.index(), super::function::attribute_kind(name)) }
    }

    pub fn add_call_attribute(self, place: AttributePlace, name: &str, value: u64) {
        assert!(self.is_call());
        // SAFETY: it is a call, and the attribute belongs to its context.
        unsafe {
            let attribute = LLVMCreateEnumAttribute(self.context(), super::function::attribute_kind(name), value);
            LLVMAddCallSiteAttribute(self.0, place.index(), attribute);
        }
    }

    pub fn set_successor(self, index: u32, block: Block<'ctx>) {
        // SAFETY: it is a terminator with that many successors.
        unsafe {
            assert!(self.is_terminator() && index < LLVMGetNumSuccessors(self.0));
            LLVMSetSuccessor(self.0, index, block.0);
        }
    }

    /// A phi's values, each with the block that it comes from.
    pub fn incoming(self) -> Vec<(Self, Block<'ctx>)> {
        assert!(self.is(Opcode::LLVMPHI));
        // SAFETY: it is a phi, which has a block for each operand.
        (0..self.operand_count())
            .map(|i| (self.operand(i), Block::new(unsafe { LLVMGetIncomingBlock(self.0, i) })))
            .collect()
    }

    pub fn add_incoming(self, mut value: Self, mut from: Block<'ctx>) {
        assert!(self.is(Opcode::LLVMPHI));
        // SAFETY: it is a phi, and each array has the one entry.
        unsafe { LLVMAddIncoming(self.0, &mut value.0, &mut from.0, 1) }
    }

    pub fn allocated_type(self) -> Type<'ctx> {
        assert!(self.is(Opcode::LLVMAlloca));
        // SAFETY: it is an alloca.
        Type::new(unsafe { LLVMGetAllocatedType(self.0) })
    }

    /// What the first index of a `getelementptr` steps over.
    pub fn source_element_type(self) -> Type<'ctx> {
        assert!(self.is(Opcode::LLVMGetElementPtr));
        // SAFETY: it is a getelementptr.
        Type::new(unsafe { LLVMGetGEPSourceElementType(self.0) })
    }

    pub fn predicate(self) -> Predicate {
        assert!(self.is(Opcode::LLVMICmp));
        // SAFETY: it is an icmp.
        unsafe { LLVMGetICmpPredicate(self.0) }
    }

    pub fn alignment(self) -> u32 {
        assert!(self.has_alignment());
        // SAFETY: the kind was checked.
        unsafe { LLVMGetAlignment(self.0) }
    }

    pub fn set_alignment(self, bytes: u32) {
        assert!(self.has_alignment() && bytes.is_power_of_two());
        // SAFETY: the kind was checked.
        unsafe { LLVMSetAlignment(self.0, bytes) }
    }

    pub fn is_volatile(self) -> bool {
        // SAFETY: only loads and stores are asked.
        self.is_load_or_store() && unsafe { LLVMGetVolatile(self.0) != 0 }
    }

    /// An atomic load of anything but a pointer or a short integer. The code generator may make it with a store.
    #[doc(hidden)]
    pub fn is_wide_atomic(self) -> bool {
        // SAFETY: only loads are asked.
        self.is(Opcode::LLVMLoad)
            && unsafe { LLVMGetOrdering(self.0) != LLVMAtomicOrderingNotAtomic }
            && !self.ty().is_pointer()
            && self.ty().int_width().is_none_or(|width| width > 64)
    }

    /// A `call` of `memcpy` or `memmove`: the intrinsic, or the library's function by its prototype, fortified or not.
    #[doc(hidden)]
    pub fn copies_memory(self) -> bool {
        let Some(callee) = self.called_function().filter(|it| self.is(Opcode::LLVMCall) && !it.has_body()) else {
            return false;
        };
        let count = match &*callee.name() {
            "memcpy" | "memmove" => 3,
            "__memcpy_chk" | "__memmove_chk" => 4,
            name => {
                return !name.contains(".element.")
                    && ["llvm.memcpy.", "llvm.memmove."].iter().any(|it| name.starts_with(it));
            }
        };
        let fits = |(index, ty): (u32, Type)| if index < 2 { ty.is_pointer() } else { ty.int_width() == Some(64) };
        self.argument_count() == count
            && self.ty().is_pointer()
            && (0..count).map(|index| (index, self.operand(index).ty())).all(fits)
    }

    pub fn set_volatile(self) {
        assert!(self.is_load_or_store());
        // SAFETY: the kind was checked.
        unsafe { LLVMSetVolatile(self.0, 1) }
    }

    pub fn is_load_or_store(self) -> bool {
        matches!(self.opcode(), Some(Opcode::LLVMLoad | Opcode::LLVMStore))
    }

    /// Attaches a metadata node that holds these strings.
    pub fn set_metadata(self, kind: &str, strings: &[&str]) {
        // SAFETY: it is an instruction, and the node belongs to its context.
        unsafe {
            LLVMSetMetadata(self.0, self.metadata_kind(kind), super::module::string_node(self.context(), strings))
        }
    }

    pub fn has_metadata(self, kind: &str) -> bool {
        // SAFETY: it is an instruction.
        unsafe { !LLVMGetMetadata(self.0, self.metadata_kind(kind)).is_null() }
    }

    pub fn remove_metadata(self, kind: &str) {
        // SAFETY: it is an instruction; null removes the attachment.
        unsafe { LLVMSetMetadata(self.0, self.metadata_kind(kind), null_mut()) }
    }

    pub(super) fn context(self) -> LLVMContextRef {
        // SAFETY: the handle is live.
        unsafe { LLVMGetTypeContext(self.ty().0) }
    }

    pub(super) fn metadata_kind(self, kind: &str) -> u32 {
        assert!(self.is_instruction());
        self.kind_of_metadata(kind)
    }

    pub(super) fn kind_of_metadata(self, name: &str) -> u32 {
        // SAFETY: LLVM copies the name.
        unsafe { LLVMGetMDKindIDInContext(self.context(), name.as_ptr().cast(), name.len() as u32) }
    }

    fn has_alignment(self) -> bool {
        self.is_load_or_store() || self.is(Opcode::LLVMAlloca) || self.is_variable()
    }
}
