//! Types, and the constants that are made from a type.

use super::Value;
use inkwell::llvm_sys::LLVMTypeKind::{self, *};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::LLVMTypeRef;
use std::marker::PhantomData;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Type<'ctx>(pub(super) LLVMTypeRef, PhantomData<&'ctx ()>);

impl<'ctx> Type<'ctx> {
    pub fn is_void(self) -> bool {
        self.kind() == LLVMVoidTypeKind
    }

    /// A scalar pointer.
    pub fn is_pointer(self) -> bool {
        self.kind() == LLVMPointerTypeKind
    }

    pub fn is_struct(self) -> bool {
        self.kind() == LLVMStructTypeKind
    }

    pub fn is_array(self) -> bool {
        self.kind() == LLVMArrayTypeKind
    }

    /// A fixed or a scalable vector.
    pub fn is_vector(self) -> bool {
        matches!(self.kind(), LLVMVectorTypeKind | LLVMScalableVectorTypeKind)
    }

    /// Whether the size is a multiple of `vscale`.
    pub fn is_scalable(self) -> bool {
        match self.kind() {
            LLVMScalableVectorTypeKind | LLVMTargetExtTypeKind => true,
            LLVMArrayTypeKind => self.element().is_scalable(),
            // A struct that mixes scalable fields with others has no size at all.
            // SAFETY: it is a struct.
            LLVMStructTypeKind => (unsafe { LLVMCountStructElementTypes(self.0) }) > 0 && self.field(0).is_scalable(),
            _ => false,
        }
    }

    /// The width of a scalar integer.
    pub fn int_width(self) -> Option<u32> {
        // SAFETY: the type is an integer.
        (self.kind() == LLVMIntegerTypeKind).then(|| unsafe { LLVMGetIntTypeWidth(self.0) })
    }

    /// A vector's element, or else the type itself.
    pub fn scalar(self) -> Self {
        if self.is_vector() { self.element() } else { self }
    }

    /// The element of an array or a vector.
    pub fn element(self) -> Self {
        assert!(self.is_array() || self.is_vector());
        // SAFETY: the kind was checked.
        Self::new(unsafe { LLVMGetElementType(self.0) })
    }

    /// The length of an array, or the least length of a vector.
    pub fn length(self) -> u64 {
        assert!(self.is_array() || self.is_vector());
        // SAFETY: the kind was checked.
        unsafe { if self.is_array() { LLVMGetArrayLength2(self.0) } else { LLVMGetVectorSize(self.0).into() } }
    }

    pub fn fields(self) -> Vec<Self> {
        assert!(self.is_struct());
        // SAFETY: the kind was checked, and the index is below the count.
        unsafe {
            (0..LLVMCountStructElementTypes(self.0)).map(|i| Self::new(LLVMStructGetTypeAtIndex(self.0, i))).collect()
        }
    }

    pub fn field(self, index: u32) -> Self {
        // SAFETY: it is a struct with that many fields.
        unsafe {
            assert!(self.is_struct() && index < LLVMCountStructElementTypes(self.0));
            Self::new(LLVMStructGetTypeAtIndex(self.0, index))
        }
    }

    /// The width of an integer, a pointer or a floating-point number that a vector can hold.
    pub fn bits(self) -> u32 {
        match self.kind() {
            LLVMHalfTypeKind | LLVMBFloatTypeKind => 16,
            LLVMFloatTypeKind => 32,
            _ => self.int_width().unwrap_or(64),
        }
    }

    /// What a function type returns.
    pub fn result(self) -> Self {
        assert!(self.kind() == LLVMFunctionTypeKind);
        // SAFETY: the kind was checked.
        Self::new(unsafe { LLVMGetReturnType(self.0) })
    }

    /// A vector as long as this one with another element, or `element` itself when this is no vector.
    pub fn with_scalar(self, element: Self) -> Self {
        // SAFETY: lengths are only taken from vectors.
        Self::new(unsafe {
            match self.kind() {
                LLVMVectorTypeKind => LLVMVectorType(element.0, LLVMGetVectorSize(self.0)),
                LLVMScalableVectorTypeKind => LLVMScalableVectorType(element.0, LLVMGetVectorSize(self.0)),
                _ => element.0,
            }
        })
    }

    pub fn array(self, length: u64) -> Self {
        // SAFETY: the handle is live.
        Self::new(unsafe { LLVMArrayType2(self.0, length) })
    }

    /// The type of a function that returns this type.
    pub fn function(self, parameters: &[Self]) -> Self {
        // SAFETY: `Type` is transparent, and LLVM only reads the slice.
        Self::new(unsafe {
            LLVMFunctionType(self.0, parameters.as_ptr().cast_mut().cast(), parameters.len() as u32, 0)
        })
    }

    /// Whether a function type ends in `...`.
    pub fn is_variadic(self) -> bool {
        // SAFETY: the kind is checked first.
        self.kind() == LLVMFunctionTypeKind && unsafe { LLVMIsFunctionVarArg(self.0) != 0 }
    }

    /// The number of a function type's named parameters.
    pub fn parameter_count(self) -> u32 {
        assert!(self.kind() == LLVMFunctionTypeKind);
        // SAFETY: the kind was checked.
        unsafe { LLVMCountParamTypes(self.0) }
    }

    /// An integer constant, sign-extended or truncated to this type.
    pub fn int(self, value: i64) -> Value<'ctx> {
        let width = self.int_width().expect("an integer type");
        let bits = if width < 64 { value as u64 & ((1 << width) - 1) } else { value as u64 };
        // SAFETY: the type is an integer.
        Value::new(unsafe { LLVMConstInt(self.0, bits, (width > 64).into()) })
    }

    /// Zero, null or `zeroinitializer`.
    pub fn zero(self) -> Value<'ctx> {
        // SAFETY: the handle is live.
        Value::new(unsafe { LLVMConstNull(self.0) })
    }

    pub fn poison(self) -> Value<'ctx> {
        // SAFETY: the handle is live.
        Value::new(unsafe { LLVMGetPoison(self.0) })
    }

    pub fn kind(self) -> LLVMTypeKind {
        // SAFETY: the handle is live.
        unsafe { LLVMGetTypeKind(self.0) }
    }

    pub(super) fn new(raw: LLVMTypeRef) -> Self {
        assert!(!raw.is_null());
        Self(raw, PhantomData)
    }
}
