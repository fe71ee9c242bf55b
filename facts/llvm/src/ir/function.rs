//! Functions, their blocks and their attributes.

use super::{AttributeKind, Linkage, Opcode, Type, Value, text};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::LLVMBasicBlockRef;
use inkwell::llvm_sys::{LLVMAttributeFunctionIndex, LLVMAttributeReturnIndex};
use std::borrow::Cow;
use std::iter::successors;
use std::marker::PhantomData;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Function<'ctx>(pub(super) Value<'ctx>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Block<'ctx>(pub(super) LLVMBasicBlockRef, PhantomData<&'ctx ()>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AttributePlace {
    Function,
    Result,
    Parameter(u32),
}

impl<'ctx> Function<'ctx> {
    pub fn as_value(self) -> Value<'ctx> {
        self.0
    }

    pub fn name(self) -> Cow<'ctx, str> {
        self.0.name()
    }

    pub fn ty(self) -> Type<'ctx> {
        self.0.value_type()
    }

    pub fn has_body(self) -> bool {
        self.blocks().next().is_some()
    }

    pub fn is_intrinsic(self) -> bool {
        self.name().starts_with("llvm.")
    }

    pub fn parameters(self) -> Vec<Value<'ctx>> {
        // SAFETY: the index is below the count.
        unsafe { (0..LLVMCountParams(self.0.0)).map(|index| Value::new(LLVMGetParam(self.0.0, index))).collect() }
    }

    pub fn entry(self) -> Block<'ctx> {
        self.blocks().next().expect("a body")
    }

    pub fn blocks(self) -> impl Iterator<Item = Block<'ctx>> {
        // SAFETY: blocks are never removed.
        unsafe {
            successors(Block::non_null(LLVMGetFirstBasicBlock(self.0.0)), |b| {
                Block::non_null(LLVMGetNextBasicBlock(b.0))
            })
        }
    }

    /// All instructions in order but calls of `llvm.dbg.*`. Before any change, the positions are the classification's.
    pub fn instructions(self) -> Vec<Value<'ctx>> {
        let is_debug =
            |instruction: &Value| instruction.called_name().is_some_and(|name| name.starts_with("llvm.dbg."));
        self.blocks().flat_map(Block::instructions).filter(|instruction| !is_debug(instruction)).collect()
    }

    pub fn append_block(self) -> Block<'ctx> {
        // SAFETY: the handle is live.
        Block::new(unsafe { LLVMAppendBasicBlockInContext(self.0.context(), self.0.0, c"".as_ptr()) })
    }

    pub fn linkage(self) -> Linkage {
        // SAFETY: a function is a global.
        unsafe { LLVMGetLinkage(self.0.0) }
    }

    pub fn set_linkage(self, linkage: Linkage) {
        // SAFETY: a function is a global.
        unsafe { LLVMSetLinkage(self.0.0, linkage) }
    }

    /// For LLVM's own attributes, such as `nounwind`.
    pub fn has_attribute(self, place: AttributePlace, name: &str) -> bool {
        // SAFETY: the handle is live.
        unsafe { !LLVMGetEnumAttributeAtIndex(self.0.0, place.index(), attribute_kind(name)).is_null() }
    }

    pub fn add_attribute(self, place: AttributePlace, name: &str, value: u64) {
        // SAFETY: the attribute belongs to the function's context.
        unsafe {
            let attribute = LLVMCreateEnumAttribute(self.0.context(), attribute_kind(name), value);
            LLVMAddAttributeAtIndex(self.0.0, place.index(), attribute);
        }
    }

    pub fn remove_attribute(self, place: AttributePlace, name: &str) {
        // SAFETY: the handle is live.
        unsafe { LLVMRemoveEnumAttributeAtIndex(self.0.0, place.index(), attribute_kind(name)) }
    }

    /// For quoted attributes, such as `"target-features"`.
    pub fn string_attribute(self, place: AttributePlace, key: &str) -> Option<Cow<'ctx, str>> {
        let mut length = 0;
        // SAFETY: attributes live as long as the context.
        unsafe {
            let attribute =
                LLVMGetStringAttributeAtIndex(self.0.0, place.index(), key.as_ptr().cast(), key.len() as u32);
            (!attribute.is_null()).then(|| text(LLVMGetStringAttributeValue(attribute, &mut length), length as usize))
        }
    }

    pub fn set_string_attribute(self, place: AttributePlace, key: &str, value: &str) {
        let (key_length, length) = (key.len() as u32, value.len() as u32);
        // SAFETY: LLVM copies both strings.
        unsafe {
            let attribute = LLVMCreateStringAttribute(
                self.0.context(),
                key.as_ptr().cast(),
                key_length,
                value.as_ptr().cast(),
                length,
            );
            LLVMAddAttributeAtIndex(self.0.0, place.index(), attribute);
        }
    }
}

impl<'ctx> Block<'ctx> {
    pub fn function(self) -> Function<'ctx> {
        // SAFETY: every block is in a function.
        Function(Value::new(unsafe { LLVMGetBasicBlockParent(self.0) }))
    }

    /// Collect them before erasing any.
    pub fn instructions(self) -> impl Iterator<Item = Value<'ctx>> {
        // SAFETY: the handle is live.
        successors(Value::non_null(unsafe { LLVMGetFirstInstruction(self.0) }), |instruction| instruction.next())
    }

    /// The first instruction that is neither a phi nor a landing pad.
    pub fn first_insertion_point(self) -> Value<'ctx> {
        let is_header = |instruction: &Value| instruction.is(Opcode::LLVMPHI) || instruction.is(Opcode::LLVMLandingPad);
        self.instructions().find(|instruction| !is_header(instruction)).expect("a terminator")
    }

    pub fn is_landing_pad(self) -> bool {
        self.first_insertion_point().previous().is_some_and(|it| it.is(Opcode::LLVMLandingPad))
    }

    pub fn terminator(self) -> Value<'ctx> {
        // SAFETY: the handle is live.
        Value::new(unsafe { LLVMGetBasicBlockTerminator(self.0) })
    }

    /// In the terminator's order: true before false, normal before unwinding.
    pub fn successors(self) -> Vec<Self> {
        let last = self.terminator().0;
        // SAFETY: it is a terminator, and the index is below the count.
        unsafe { (0..LLVMGetNumSuccessors(last)).map(|index| Self::new(LLVMGetSuccessor(last, index))).collect() }
    }

    /// One entry for each edge.
    pub fn predecessors(self) -> Vec<Self> {
        self.as_value().users().into_iter().filter(|user| user.is_terminator()).map(Value::block).collect()
    }

    pub fn as_value(self) -> Value<'ctx> {
        // SAFETY: the handle is live.
        Value::new(unsafe { LLVMBasicBlockAsValue(self.0) })
    }

    pub(super) fn new(raw: LLVMBasicBlockRef) -> Self {
        Self::non_null(raw).expect("a block")
    }

    fn non_null(raw: LLVMBasicBlockRef) -> Option<Self> {
        (!raw.is_null()).then_some(Self(raw, PhantomData))
    }
}

impl AttributePlace {
    pub(super) fn index(self) -> u32 {
        match self {
            Self::Function => LLVMAttributeFunctionIndex,
            Self::Result => LLVMAttributeReturnIndex,
            Self::Parameter(index) => index + 1,
        }
    }
}

/// 0, which nothing has, for an attribute of another release.
pub(super) fn attribute_kind(name: &str) -> u32 {
    // SAFETY: LLVM only reads the name.
    let kind = unsafe { LLVMGetEnumAttributeKindForName(name.as_ptr().cast(), name.len()) };
    assert!(kind != 0 || AttributeKind::NOT_IN_ALL_RELEASES.contains(&name), "LLVM has no attribute `{name}`");
    kind
}
