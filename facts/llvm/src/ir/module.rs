//! The module: its symbols, its data layout, and the types of its context.

use super::{Builder, Function, Type, Value, text};
use inkwell::llvm_sys::LLVMInlineAsmDialect::LLVMInlineAsmDialectATT;
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::{LLVMContextRef, LLVMModuleRef, LLVMValueRef};
use inkwell::llvm_sys::target::{LLVMABISizeOfType, LLVMGetModuleDataLayout, LLVMOffsetOfElement};
use std::ffi::CString;
use std::iter::successors;
use std::marker::PhantomData;

#[derive(Clone, Copy)]
pub struct Module<'ctx>(pub(super) LLVMModuleRef, PhantomData<&'ctx ()>);

impl<'ctx> Module<'ctx> {
    pub fn new(module: &'ctx inkwell::module::Module<'_>) -> Self {
        Self(module.as_mut_ptr(), PhantomData)
    }

    /// Definitions and declarations, in order.
    pub fn functions(self) -> Vec<Function<'ctx>> {
        // SAFETY: the list does not change during the walk.
        unsafe {
            successors(Value::non_null(LLVMGetFirstFunction(self.0)), |f| Value::non_null(LLVMGetNextFunction(f.0)))
                .map(Function)
                .collect()
        }
    }

    pub fn function(self, name: &str) -> Option<Function<'ctx>> {
        let name = CString::new(name).ok()?;
        // SAFETY: LLVM only reads the name.
        Value::non_null(unsafe { LLVMGetNamedFunction(self.0, name.as_ptr()) }).map(Function)
    }

    /// The function of that name, declared with the type `ty` if there is none.
    pub fn declare(self, name: &str, ty: Type<'ctx>) -> Function<'ctx> {
        self.function(name).unwrap_or_else(|| {
            let name = CString::new(name).expect("a name without NUL");
            // SAFETY: LLVM copies the name.
            Function(Value::new(unsafe { LLVMAddFunction(self.0, name.as_ptr(), ty.0) }))
        })
    }

    /// Declares an intrinsic; `overloads` are the types that its name would end in.
    pub fn intrinsic(self, name: &str, overloads: &[Type<'ctx>]) -> Function<'ctx> {
        // SAFETY: `Type` is transparent, LLVM only reads the slice, and the id is checked.
        Function(Value::new(unsafe {
            let id = LLVMLookupIntrinsicID(name.as_ptr().cast(), name.len());
            assert!(id != 0, "LLVM has no intrinsic `{name}`");
            LLVMGetIntrinsicDeclaration(self.0, id, overloads.as_ptr().cast_mut().cast(), overloads.len())
        }))
    }

    pub fn inline_asm(self, ty: Type<'ctx>, template: &str, constraints: &str, side_effects: bool) -> Value<'ctx> {
        // SAFETY: LLVM copies both strings.
        Value::new(unsafe {
            LLVMGetInlineAsm(
                ty.0,
                template.as_ptr().cast(),
                template.len(),
                constraints.as_ptr().cast(),
                constraints.len(),
                side_effects.into(),
                0,
                LLVMInlineAsmDialectATT,
                0,
            )
        })
    }

    pub fn append_assembly(self, assembly: &str) {
        // SAFETY: LLVM copies the text.
        unsafe { LLVMAppendModuleInlineAsm(self.0, assembly.as_ptr().cast(), assembly.len()) }
    }

    /// Adds a node that holds these strings to the named metadata `name`.
    pub fn add_metadata(self, name: &str, strings: &[&str]) {
        let name = CString::new(name).expect("a name without NUL");
        // SAFETY: the node belongs to the module's context.
        unsafe { LLVMAddNamedMetadataOperand(self.0, name.as_ptr(), string_node(self.context(), strings)) }
    }

    pub fn has_metadata(self, name: &str) -> bool {
        // SAFETY: LLVM only reads the name.
        unsafe { !LLVMGetNamedMetadata(self.0, name.as_ptr().cast(), name.len()).is_null() }
    }

    pub fn triple(self) -> String {
        // SAFETY: the module owns the string, which ends in NUL.
        unsafe {
            let triple = LLVMGetTarget(self.0);
            text(triple, std::ffi::CStr::from_ptr(triple).count_bytes()).into_owned()
        }
    }

    /// The distance between array elements of this type; `None` when it is scalable or has no size.
    pub fn size_of(self, ty: Type<'ctx>) -> Option<u64> {
        // SAFETY: only types of a fixed size are measured.
        unsafe {
            (LLVMTypeIsSized(ty.0) != 0 && !ty.is_scalable())
                .then(|| LLVMABISizeOfType(LLVMGetModuleDataLayout(self.0), ty.0))
        }
    }

    /// `None` when the struct is scalable.
    pub fn field_offset(self, ty: Type<'ctx>, field: u32) -> Option<u64> {
        // SAFETY: the type is a struct of a fixed size that has the field.
        unsafe {
            assert!(ty.is_struct() && field < LLVMCountStructElementTypes(ty.0));
            self.size_of(ty).map(|_| LLVMOffsetOfElement(LLVMGetModuleDataLayout(self.0), ty.0, field))
        }
    }

    pub fn builder(self) -> Builder<'ctx> {
        Builder::new(self)
    }

    pub fn void_type(self) -> Type<'ctx> {
        // SAFETY: the context is live.
        Type::new(unsafe { LLVMVoidTypeInContext(self.context()) })
    }

    pub fn pointer_type(self) -> Type<'ctx> {
        // SAFETY: the context is live.
        Type::new(unsafe { LLVMPointerTypeInContext(self.context(), 0) })
    }

    pub fn int_type(self, bits: u32) -> Type<'ctx> {
        // SAFETY: the context is live.
        Type::new(unsafe { LLVMIntTypeInContext(self.context(), bits) })
    }

    pub fn i64(self, value: i64) -> Value<'ctx> {
        self.int_type(64).int(value)
    }

    pub(super) fn wrap(raw: LLVMModuleRef) -> Self {
        Self(raw, PhantomData)
    }

    pub(super) fn context(self) -> LLVMContextRef {
        // SAFETY: the handle is live.
        unsafe { LLVMGetModuleContext(self.0) }
    }
}

/// # Safety
/// `context` is live.
pub(super) unsafe fn string_node(context: LLVMContextRef, strings: &[&str]) -> LLVMValueRef {
    // SAFETY: the caller's promise; LLVM copies the strings and the list.
    unsafe {
        let mut items: Vec<_> =
            strings.iter().map(|s| LLVMMDStringInContext2(context, s.as_ptr().cast(), s.len())).collect();
        LLVMMetadataAsValue(context, LLVMMDNodeInContext2(context, items.as_mut_ptr(), items.len()))
    }
}
