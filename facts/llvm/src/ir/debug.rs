//! Metadata nodes, and the debug info that they hold.

use super::{Module, Value, text};
use inkwell::llvm_sys::LLVMValueKind::{LLVMFunctionValueKind, LLVMInstructionValueKind, LLVMMetadataAsValueValueKind};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::debuginfo::LLVMMetadataKind::{self, *};
use inkwell::llvm_sys::debuginfo::*;
use inkwell::llvm_sys::prelude::{LLVMMetadataRef, LLVMNamedMDNodeRef};
use std::iter::successors;
use std::marker::PhantomData;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Metadata<'ctx>(LLVMMetadataRef, PhantomData<&'ctx ()>);

/// A `DILocation`. The scope is missing only in a module that is not valid.
pub struct DebugLocation<'ctx> {
    pub line: u32,
    pub column: u32,
    pub scope: Option<Metadata<'ctx>>,
    /// The call that it was inlined through.
    pub inlined_at: Option<Metadata<'ctx>>,
}

impl<'ctx> Metadata<'ctx> {
    pub fn location(self) -> Option<DebugLocation<'ctx>> {
        // SAFETY: it is a location.
        matches!(self.kind(), LLVMDILocationMetadataKind).then(|| unsafe {
            DebugLocation {
                line: LLVMDILocationGetLine(self.0),
                column: LLVMDILocationGetColumn(self.0),
                scope: Self::non_null(LLVMDILocationGetScope(self.0)),
                inlined_at: Self::non_null(LLVMDILocationGetInlinedAt(self.0)),
            }
        })
    }

    /// Of a local variable or a subprogram.
    pub fn line(self) -> Option<u32> {
        // SAFETY: each call has the kind of node that it expects.
        unsafe {
            match self.kind() {
                LLVMDILocalVariableMetadataKind => Some(LLVMDIVariableGetLine(self.0)),
                LLVMDISubprogramMetadataKind => Some(LLVMDISubprogramGetLine(self.0)),
                _ => None,
            }
        }
    }

    pub fn is_subprogram(self) -> bool {
        matches!(self.kind(), LLVMDISubprogramMetadataKind)
    }

    pub fn operand(self, module: Module<'ctx>, index: u32) -> Option<Self> {
        let node = self.as_value(module);
        // SAFETY: the index is below the count.
        (index < node.node_operand_count())
            .then(|| Value::non_null(unsafe { LLVMGetOperand(node.0, index) }))??
            .as_metadata()
    }

    /// `None` unless it is a string with something in it.
    pub fn string(self, module: Module<'ctx>) -> Option<String> {
        let mut length = 0;
        // SAFETY: LLVM checks the kind, and the text is copied at once.
        let string = unsafe { text(LLVMGetMDString(self.as_value(module).0, &mut length), length as usize) };
        (!string.is_empty()).then(|| string.into_owned())
    }

    /// The operands of a node that are not null.
    pub(crate) fn parts(self, module: Module<'ctx>) -> impl Iterator<Item = Value<'ctx>> {
        let node = self.as_value(module);
        // SAFETY: indices are below the count.
        (0..node.node_operand_count())
            .filter_map(move |index| Value::non_null(unsafe { LLVMGetOperand(node.0, index) }))
    }

    fn kind(self) -> LLVMMetadataKind {
        // SAFETY: the handle is live.
        unsafe { LLVMGetMetadataKind(self.0) }
    }

    fn as_value(self, module: Module<'ctx>) -> Value<'ctx> {
        // SAFETY: the node belongs to the module's context.
        Value::new(unsafe { LLVMMetadataAsValue(module.context(), self.0) })
    }

    fn non_null(raw: LLVMMetadataRef) -> Option<Self> {
        (!raw.is_null()).then_some(Self(raw, PhantomData))
    }
}

#[doc(hidden)]
impl<'ctx> Value<'ctx> {
    /// The location of an instruction, or the subprogram of a function.
    pub fn debug_info(self) -> Option<Metadata<'ctx>> {
        // SAFETY: each call has the kind of value that it expects.
        Metadata::non_null(unsafe {
            match self.kind() {
                LLVMInstructionValueKind => LLVMInstructionGetDebugLoc(self.0),
                LLVMFunctionValueKind => LLVMGetSubprogram(self.0),
                _ => return None,
            }
        })
    }

    pub fn as_metadata(self) -> Option<Metadata<'ctx>> {
        (self.kind() == LLVMMetadataAsValueValueKind).then_some(())?;
        // SAFETY: it wraps metadata.
        Metadata::non_null(unsafe { LLVMValueAsMetadata(self.0) })
    }

    /// The value inside a `metadata ptr %value` operand.
    pub fn wrapped_value(self) -> Option<Self> {
        // SAFETY: such metadata has the one operand.
        unsafe { (!LLVMIsAValueAsMetadata(self.0).is_null()).then(|| Self::non_null(LLVMGetOperand(self.0, 0)))? }
    }

    /// The metadata of a function, a variable or an instruction, by kind, without an instruction's location.
    pub(crate) fn attachments(self) -> Vec<(u32, Metadata<'ctx>)> {
        assert!(self.is_instruction() || self.as_function().is_some() || self.is_variable());
        let mut count = 0;
        // SAFETY: each call has the kind of value that it expects, indices are below the count, and the list is freed once.
        unsafe {
            let entries = match self.is_instruction() {
                true => LLVMInstructionGetAllMetadataOtherThanDebugLoc(self.0, &mut count),
                false => LLVMGlobalCopyAllMetadata(self.0, &mut count),
            };
            let entry = |index| {
                let node = Metadata(LLVMValueMetadataEntriesGetMetadata(entries, index), PhantomData);
                (LLVMValueMetadataEntriesGetKind(entries, index), node)
            };
            let all = (0..count as u32).map(entry).collect();
            LLVMDisposeValueMetadataEntries(entries);
            all
        }
    }

    /// Gives a function or an instruction metadata of one kind.
    pub(super) fn attach(self, kind: u32, node: Metadata<'ctx>) {
        assert!(self.is_instruction() || self.as_function().is_some());
        // SAFETY: each call has the kind of value that it expects, and the node belongs to its context.
        unsafe {
            match self.is_instruction() {
                true => LLVMSetMetadata(self.0, kind, LLVMMetadataAsValue(self.context(), node.0)),
                false => LLVMGlobalSetMetadata(self.0, kind, node.0),
            }
        }
    }

    pub(crate) fn is_metadata_node(self) -> bool {
        // SAFETY: the handle is live.
        unsafe { !LLVMIsAMDNode(self.0).is_null() && LLVMIsAValueAsMetadata(self.0).is_null() }
    }

    fn node_operand_count(self) -> u32 {
        // SAFETY: only a node is asked.
        unsafe { if self.is_metadata_node() { LLVMGetMDNodeNumOperands(self.0) } else { 0 } }
    }
}

impl<'ctx> Module<'ctx> {
    /// The nodes of all named metadata.
    pub(crate) fn named_nodes(self) -> Vec<Value<'ctx>> {
        let (mut all, present) = (Vec::new(), |list: LLVMNamedMDNodeRef| (!list.is_null()).then_some(list));
        // SAFETY: the lists do not change during the walk, names end in NUL, and the vector has room for every operand.
        unsafe {
            for list in
                successors(present(LLVMGetFirstNamedMetadata(self.0)), |&it| present(LLVMGetNextNamedMetadata(it)))
            {
                let name = LLVMGetNamedMetadataName(list, &mut 0);
                let mut nodes = vec![std::ptr::null_mut(); LLVMGetNamedMetadataNumOperands(self.0, name) as usize];
                LLVMGetNamedMetadataOperands(self.0, name, nodes.as_mut_ptr());
                all.extend(nodes.into_iter().filter_map(Value::non_null));
            }
        }
        all
    }
}
