//! What every value has: a type, operands and uses.

use super::{Function, Opcode, Type, release, take_message, text};
use inkwell::llvm_sys::LLVMValueKind::{self, *};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::LLVMValueRef;
use std::borrow::Cow;
use std::marker::PhantomData;

/// An instruction, a parameter, a constant or a global.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Value<'ctx>(pub(super) LLVMValueRef, PhantomData<&'ctx ()>);

impl<'ctx> Value<'ctx> {
    pub fn ty(self) -> Type<'ctx> {
        // SAFETY: the handle is live.
        Type::new(unsafe { LLVMTypeOf(self.0) })
    }

    pub fn name(self) -> Cow<'ctx, str> {
        String::from_utf8_lossy(self.name_bytes())
    }

    #[doc(hidden)]
    pub fn name_bytes(self) -> &'ctx [u8] {
        let mut length = 0;
        // SAFETY: LLVM keeps the name until the value is renamed, which only `set_name` does.
        unsafe {
            let start = LLVMGetValueName2(self.0, &mut length);
            if start.is_null() { &[] } else { std::slice::from_raw_parts(start.cast(), length) }
        }
    }

    /// Names a value that has no name yet, or renames one whose name is not borrowed.
    pub fn set_name(self, name: &str) {
        // SAFETY: LLVM copies the name.
        unsafe { LLVMSetValueName2(self.0, name.as_ptr().cast(), name.len()) }
    }

    pub fn kind(self) -> LLVMValueKind {
        // SAFETY: the handle is live.
        match unsafe { LLVMGetValueKind(self.0) } {
            // The C API calls constants that it has no name for, such as `no_cfi @f`, instructions.
            LLVMInstructionValueKind if self.is_constant() => LLVMConstantPtrAuthValueKind,
            kind => kind,
        }
    }

    pub fn is_instruction(self) -> bool {
        self.kind() == LLVMInstructionValueKind
    }

    pub fn is_parameter(self) -> bool {
        self.kind() == LLVMArgumentValueKind
    }

    pub fn is_inline_asm(self) -> bool {
        self.kind() == LLVMInlineAsmValueKind
    }

    pub fn assembly_template(self) -> Cow<'ctx, str> {
        assert!(self.is_inline_asm());
        let mut length = 0;
        // SAFETY: it is inline assembly, which lives as long as the context.
        unsafe { text(LLVMGetInlineAsmAsmString(self.0, &mut length), length) }
    }

    pub fn assembly_constraints(self) -> Cow<'ctx, str> {
        assert!(self.is_inline_asm());
        let mut length = 0;
        // SAFETY: it is inline assembly, which lives as long as the context.
        unsafe { text(LLVMGetInlineAsmConstraintString(self.0, &mut length), length) }
    }

    /// `undef` or `poison`.
    pub fn is_undefined(self) -> bool {
        matches!(self.kind(), LLVMUndefValueValueKind | LLVMPoisonValueKind)
    }

    /// Any constant, globals included.
    pub fn is_constant(self) -> bool {
        // SAFETY: the handle is live.
        unsafe { LLVMIsConstant(self.0) != 0 }
    }

    /// A function, a variable, an alias or an ifunc.
    pub fn is_global(self) -> bool {
        // SAFETY: the handle is live.
        unsafe { !LLVMIsAGlobalValue(self.0).is_null() }
    }

    /// Zero, null or `zeroinitializer`.
    pub fn is_zero(self) -> bool {
        // SAFETY: the handle is live.
        unsafe { LLVMIsNull(self.0) != 0 }
    }

    pub fn as_function(self) -> Option<Function<'ctx>> {
        (self.kind() == LLVMFunctionValueKind).then_some(Function(self))
    }

    /// A scalar integer constant of at most 64 bits, sign-extended.
    pub fn as_int(self) -> Option<i64> {
        let fits = self.kind() == LLVMConstantIntValueKind && self.ty().int_width()? <= 64;
        // SAFETY: it is an integer constant that fits.
        fits.then(|| unsafe { LLVMConstIntGetSExtValue(self.0) })
    }

    /// The opcode of an instruction or a constant expression.
    pub fn opcode(self) -> Option<Opcode> {
        self.exact_opcode().map(release::common_opcode)
    }

    pub(super) fn exact_opcode(self) -> Option<Opcode> {
        // SAFETY: each call has the kind of value that it expects.
        unsafe {
            match self.kind() {
                LLVMInstructionValueKind => Some(LLVMGetInstructionOpcode(self.0)),
                LLVMConstantExprValueKind => Some(LLVMGetConstOpcode(self.0)),
                _ => None,
            }
        }
    }

    pub fn is(self, opcode: Opcode) -> bool {
        self.opcode() == Some(opcode)
    }

    pub fn operand_count(self) -> u32 {
        // SAFETY: only users are asked.
        unsafe { if LLVMIsAUser(self.0).is_null() { 0 } else { LLVMGetNumOperands(self.0) as u32 } }
    }

    pub fn operand(self, index: u32) -> Self {
        assert!(index < self.operand_count());
        // SAFETY: the index was checked.
        Self::new(unsafe { LLVMGetOperand(self.0, index) })
    }

    pub fn operands(self) -> impl Iterator<Item = Self> {
        (0..self.operand_count()).map(move |index| self.operand(index))
    }

    pub fn set_operand(self, index: u32, value: Self) {
        assert!(self.is_instruction() && index < self.operand_count());
        // SAFETY: the index was checked, and instructions may be changed in place.
        unsafe { LLVMSetOperand(self.0, index, value.0) }
    }

    /// One entry for each use, so a user may come twice. Debug records are not users.
    pub fn users(self) -> Vec<Self> {
        let mut users = Vec::new();
        // SAFETY: the use list does not change during the walk.
        unsafe {
            let mut next = LLVMGetFirstUse(self.0);
            while !next.is_null() {
                users.push(Self::new(LLVMGetUser(next)));
                next = LLVMGetNextUse(next);
            }
        }
        users.extend(self.as_function().map(release::unlisted_users).unwrap_or_default());
        users
    }

    pub fn is_used(self) -> bool {
        // SAFETY: the handle is live.
        unsafe { !LLVMGetFirstUse(self.0).is_null() }
    }

    pub fn has_one_use(self) -> bool {
        // SAFETY: the handle is live, and has a first use.
        self.is_used() && unsafe { LLVMGetNextUse(LLVMGetFirstUse(self.0)).is_null() }
    }

    /// Replaces every use, those in debug records too.
    pub fn replace_uses_with(self, value: Self) {
        assert!(self.ty() == value.ty() && self != value);
        // SAFETY: the types agree.
        unsafe { LLVMReplaceAllUsesWith(self.0, value.0) }
    }

    /// Replaces the uses by instructions for which `wanted` holds; debug records keep the old value.
    pub fn replace_uses_if(self, value: Self, wanted: impl Fn(Self) -> bool) {
        for user in self.users().into_iter().filter(|&user| user.is_instruction() && wanted(user)) {
            for index in (0..user.operand_count()).filter(|&index| user.operand(index) == self) {
                user.set_operand(index, value);
            }
        }
    }

    pub(super) fn new(raw: LLVMValueRef) -> Self {
        Self::non_null(raw).expect("a value")
    }

    pub(super) fn non_null(raw: LLVMValueRef) -> Option<Self> {
        (!raw.is_null()).then_some(Self(raw, PhantomData))
    }
}

impl std::fmt::Debug for Value<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        // SAFETY: the message is ours to free.
        formatter.write_str(unsafe { take_message(LLVMPrintValueToString(self.0)) }.trim())
    }
}
