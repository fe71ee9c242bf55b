//! Lists and removes what the code generator may believe: flags, attributes, metadata, and values that are left open.

use super::function::attribute_kind;
use super::{AttributePlace, Builder, Module, Opcode, Value, text};
use inkwell::llvm_sys::LLVMValueKind::*;
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::{LLVMAttributeRef, LLVMValueRef};
use std::borrow::Cow;
use std::ptr::null_mut;
use std::sync::LazyLock;

// The C interface cannot clear fast-math flags, and would need a case for each flag that LLVM adds.
unsafe extern "C" {
    #[link_name = "_ZNK4llvm11Instruction24hasPoisonGeneratingFlagsEv"]
    fn has_poison_flags(instruction: LLVMValueRef) -> bool;
    #[link_name = "_ZN4llvm11Instruction25dropPoisonGeneratingFlagsEv"]
    fn drop_poison_flags(instruction: LLVMValueRef);
}

/// One of LLVM's own attributes, such as `nonnull`.
#[derive(Clone, Copy, PartialEq, Eq)]
#[doc(hidden)]
pub struct AttributeKind(u32);

/// One of LLVM's own kinds of metadata, such as `!range`.
#[derive(Clone, Copy, PartialEq, Eq)]
#[doc(hidden)]
pub struct MetadataKind(u32);

impl AttributeKind {
    /// `names` are parted by white space.
    pub fn all(names: &str) -> Vec<Self> {
        names.split_whitespace().map(|name| Self(attribute_kind(name))).collect()
    }
}

impl MetadataKind {
    /// `names` are parted by white space. LLVM numbers its own kinds alike in every context, and before all others.
    pub fn all(names: &str) -> Vec<Self> {
        // SAFETY: the context is made and freed here, and LLVM copies each name.
        unsafe {
            let context = LLVMContextCreate();
            let kind = |name: &str| Self(LLVMGetMDKindIDInContext(context, name.as_ptr().cast(), name.len() as u32));
            let kinds = names.split_whitespace().map(kind).collect();
            LLVMContextDispose(context);
            kinds
        }
    }
}

impl<'ctx> Value<'ctx> {
    #[doc(hidden)]
    pub fn has_poison_flags(self) -> bool {
        // SAFETY: only instructions are asked.
        self.is_instruction() && unsafe { has_poison_flags(self.0) }
    }

    /// Drops `nsw`, `nuw`, `exact`, `disjoint`, `nneg`, `samesign`, `inbounds`, `nusw`, `nnan` and `ninf`.
    pub fn drop_poison_flags(self) {
        assert!(self.is_instruction());
        // SAFETY: it is an instruction.
        unsafe { drop_poison_flags(self.0) }
    }

    /// Those that a function, or a call itself, has at one place.
    #[doc(hidden)]
    pub fn attribute_kinds(self, place: AttributePlace) -> Vec<AttributeKind> {
        // SAFETY: each call has the kind of value that it expects, and the vector has room for every attribute.
        unsafe {
            let mut all = vec![null_mut(); self.attribute_count(place)];
            match self.is_call() {
                true => LLVMGetCallSiteAttributes(self.0, place.index(), all.as_mut_ptr()),
                false => LLVMGetAttributesAtIndex(self.0, place.index(), all.as_mut_ptr()),
            }
            let own = all.into_iter().filter(|&it: &LLVMAttributeRef| LLVMIsStringAttribute(it) == 0);
            own.map(|it| AttributeKind(LLVMGetEnumAttributeKind(it))).collect()
        }
    }

    /// The function that `-ftrap-function` calls in place of this trap.
    #[doc(hidden)]
    pub fn trap_function(self) -> Option<Cow<'ctx, str>> {
        (self.calls_intrinsic("llvm.trap") || self.calls_intrinsic("llvm.ubsantrap")).then_some(())?;
        let (place, key, mut length) = (AttributePlace::Function.index(), "trap-func-name", 0);
        // SAFETY: it is a call, and attributes live as long as the context.
        unsafe {
            let name = LLVMGetCallSiteStringAttribute(self.0, place, key.as_ptr().cast(), key.len() as u32);
            (!name.is_null()).then(|| text(LLVMGetStringAttributeValue(name, &mut length), length as usize))
        }
    }

    #[doc(hidden)]
    pub fn remove_attribute_kind(self, place: AttributePlace, kind: AttributeKind) {
        assert!(self.is_call() || self.as_function().is_some());
        // SAFETY: each call has the kind of value that it expects.
        unsafe {
            match self.is_call() {
                true => LLVMRemoveCallSiteEnumAttribute(self.0, place.index(), kind.0),
                false => LLVMRemoveEnumAttributeAtIndex(self.0, place.index(), kind.0),
            }
        }
    }

    /// Those of an instruction that LLVM knows.
    #[doc(hidden)]
    pub fn metadata_kinds(self) -> Vec<MetadataKind> {
        static FIRST_UNKNOWN: LazyLock<u32> = LazyLock::new(|| MetadataKind::all("colorstack")[0].0);
        assert!(self.is_instruction());
        let kinds = self.attachments().into_iter().map(|(kind, _)| kind);
        kinds.filter(|&kind| kind < *FIRST_UNKNOWN).map(MetadataKind).collect()
    }

    #[doc(hidden)]
    pub fn remove_metadata_kind(self, kind: MetadataKind) {
        assert!(self.is_instruction());
        // SAFETY: it is an instruction; null removes the attachment.
        unsafe { LLVMSetMetadata(self.0, kind.0, null_mut()) }
    }

    /// A constant struct, array or vector whose elements are its operands.
    #[doc(hidden)]
    pub fn is_composite(self) -> bool {
        matches!(self.kind(), LLVMConstantStructValueKind | LLVMConstantArrayValueKind | LLVMConstantVectorValueKind)
    }

    /// Such a constant with other elements.
    #[doc(hidden)]
    pub fn with_elements(self, elements: &[Self]) -> Self {
        assert!(self.is_composite() && self.operands().map(Self::ty).eq(elements.iter().map(|it| it.ty())));
        assert!(elements.iter().all(|element| element.is_constant()));
        let (ty, list, count) = (self.ty(), elements.as_ptr().cast_mut().cast(), elements.len());
        // SAFETY: the elements are constants of the right types, and `Value` is transparent.
        Self::new(unsafe {
            match self.kind() {
                LLVMConstantStructValueKind => LLVMConstNamedStruct(ty.0, list, count as u32),
                LLVMConstantArrayValueKind => LLVMConstArray2(ty.element().0, list, count as u64),
                _ => LLVMConstVector(list, count as u32),
            }
        })
    }

    /// The signed numbers in a constant integer or vector of them; one stands for all lanes of a scalable vector.
    /// `None` for any other value, and for a number that does not fit in 64 bits.
    #[doc(hidden)]
    pub fn constant_lanes(self) -> Option<Vec<i64>> {
        let ty = self.ty();
        if !self.is_constant() || ty.scalar().int_width().is_none() {
            None
        } else if self.is_zero() {
            Some(vec![0])
        } else if !ty.is_vector() {
            let small = || format!("{self:?}").rsplit(' ').next()?.parse::<i64>().ok();
            Some(vec![self.as_int().or_else(small)?])
        } else if ty.is_scalable() {
            // Such a constant can only be a shuffle of a vector's first lane.
            let inserted = self.is(Opcode::LLVMShuffleVector).then(|| self.operand(0))?;
            inserted.is(Opcode::LLVMInsertElement).then(|| inserted.operand(1))?.constant_lanes()
        } else {
            (0..ty.length() as u32).map(|lane| Some(self.constant_element(lane)?.constant_lanes()?[0])).collect()
        }
    }

    /// The lane that a `shufflevector` takes for each of its own; `None` for poison.
    #[doc(hidden)]
    pub fn shuffled_lanes(self) -> Vec<Option<u32>> {
        assert!(self.is_instruction() && self.is(Opcode::LLVMShuffleVector));
        // SAFETY: it is a shuffle, and indices are below the count.
        unsafe { (0..LLVMGetNumMaskElements(self.0)).map(|it| LLVMGetMaskValue(self.0, it).try_into().ok()).collect() }
    }

    /// Whether the code generator may replace a load from this variable by a part of its initializer.
    #[doc(hidden)]
    pub fn has_foldable_contents(self) -> bool {
        // SAFETY: `initializer` has checked that it is a variable.
        self.initializer().is_some()
            && unsafe { LLVMIsGlobalConstant(self.0) != 0 && LLVMIsExternallyInitialized(self.0) == 0 }
    }

    #[doc(hidden)]
    pub fn hide_contents(self) {
        assert!(self.initializer().is_some());
        // SAFETY: it is a variable.
        unsafe { LLVMSetExternallyInitialized(self.0, 1) }
    }

    fn attribute_count(self, place: AttributePlace) -> usize {
        assert!(self.is_call() || self.as_function().is_some());
        // SAFETY: each call has the kind of value that it expects.
        (unsafe {
            match self.is_call() {
                true => LLVMGetCallSiteAttributeCount(self.0, place.index()),
                false => LLVMGetAttributeCountAtIndex(self.0, place.index()),
            }
        }) as usize
    }
}

impl<'ctx> Module<'ctx> {
    /// A constant vector of at least one `i32`.
    #[doc(hidden)]
    pub fn lane_numbers(self, lanes: impl Iterator<Item = u32>) -> Value<'ctx> {
        let mut lanes: Vec<_> = lanes.map(|lane| self.int_type(32).int(lane.into()).0).collect();
        assert!(!lanes.is_empty());
        // SAFETY: they are constants of one type.
        Value::new(unsafe { LLVMConstVector(lanes.as_mut_ptr(), lanes.len() as u32) })
    }
}

impl<'ctx> Builder<'ctx> {
    #[doc(hidden)]
    pub fn shuffle(&self, first: Value<'ctx>, second: Value<'ctx>, lanes: Value<'ctx>) -> Value<'ctx> {
        assert!(first.ty() == second.ty() && first.ty().is_vector() && lanes.is_constant());
        // SAFETY: the types were checked.
        Value::new(unsafe { LLVMBuildShuffleVector(self.raw, first.0, second.0, lanes.0, c"".as_ptr()) })
    }
}
