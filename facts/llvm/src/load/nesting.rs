//! Measures how deeply a module's types, constants and metadata nest, without recursion.
//!
//! LLVM and the later stages recurse over all three. The module is not verified yet, so nothing is assumed of it.
//! Every unsafe function here needs its arguments to be live parts of the module.
#![allow(unsafe_code, unsafe_op_in_unsafe_fn)]

use super::{Fault, MAX_METADATA_DEPTH, MAX_NESTING, MAX_TYPE_PARTS};
use inkwell::llvm_sys::LLVMValueKind::*;
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::debuginfo::{self, LLVMMetadataKind};
use inkwell::llvm_sys::prelude::*;
use inkwell::llvm_sys::{LLVMOpcode, LLVMTypeKind};
use inkwell::module::Module;
use rustc_hash::FxHashMap;
use std::ptr;

pub fn check(module: &Module) -> Result<(), Fault> {
    let raw = module.as_mut_ptr();
    // SAFETY: the module is live and borrowed, and every node that the walk meets belongs to it.
    unsafe { Walk { context: LLVMGetModuleContext(raw), sizes: FxHashMap::default() }.module(raw) }
}

pub fn too_deep(what: &str) -> Fault {
    Fault::new(format!("{what} nest deeper than the limit of {MAX_NESTING} levels"), "flatten them")
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Type(LLVMTypeRef),
    Constant(LLVMValueRef),
    Metadata(LLVMMetadataRef),
}

impl Node {
    fn within_limits(self, Size { levels: depth, parts }: Size) -> Result<(), Fault> {
        match self {
            // A few lines of types that share their parts can hold more fields than any pass could visit.
            Self::Type(_) if parts > MAX_TYPE_PARTS => Err(Fault::new(
                format!("a type has more than the limit of {MAX_TYPE_PARTS} nested structs"),
                "use arrays in place of repeated fields",
            )),
            Self::Type(_) if depth > MAX_NESTING => Err(too_deep("types")),
            Self::Constant(_) if depth > MAX_NESTING => Err(too_deep("constants or aliases")),
            Self::Metadata(_) if depth > MAX_METADATA_DEPTH => Err(Fault::new(
                format!("metadata nests deeper than the limit of {MAX_METADATA_DEPTH} levels"),
                "compile with -gline-tables-only, or without debug info",
            )),
            _ => Ok(()),
        }
    }
}

/// Of a node and what it holds of its own kind.
#[derive(Clone, Copy, Default)]
struct Size {
    levels: u32,
    /// Each counted as often as it occurs.
    parts: u32,
}

/// A node whose children are being measured.
struct Open {
    node: Node,
    /// Where its children start in the list of pending nodes.
    children_start: usize,
    /// Its level among the nodes of its own kind.
    depth: u32,
    children: Size,
}

struct Walk {
    context: LLVMContextRef,
    /// Zero while a node is open.
    sizes: FxHashMap<Node, Size>,
}

impl Walk {
    unsafe fn module(&mut self, module: LLVMModuleRef) -> Result<(), Fault> {
        let mut roots = Vec::new();
        for list in chain(LLVMGetFirstNamedMetadata(module), LLVMGetNextNamedMetadata) {
            let name = LLVMGetNamedMetadataName(list, &mut 0);
            let mut operands = vec![ptr::null_mut(); LLVMGetNamedMetadataNumOperands(module, name) as usize];
            LLVMGetNamedMetadataOperands(module, name, operands.as_mut_ptr());
            operands.into_iter().for_each(|operand| push_value(operand, &mut roots));
        }
        for alias in chain(LLVMGetFirstGlobalAlias(module), LLVMGetNextGlobalAlias) {
            push_value(alias, &mut roots);
        }
        let functions = || chain(LLVMGetFirstFunction(module), LLVMGetNextFunction);
        for global in chain(LLVMGetFirstGlobal(module), LLVMGetNextGlobal).chain(functions()) {
            push_type(LLVMGlobalGetValueType(global), &mut roots);
            push_operands(global, &mut roots);
            push_attachments(global, LLVMGlobalCopyAllMetadata, &mut roots);
        }
        self.measure(&mut roots)?;
        for block in functions().flat_map(|function| chain(LLVMGetFirstBasicBlock(function), LLVMGetNextBasicBlock)) {
            for instruction in chain(LLVMGetFirstInstruction(block), LLVMGetNextInstruction) {
                push_operands(instruction, &mut roots);
                push_types_of(instruction, LLVMGetInstructionOpcode(instruction), &mut roots);
                push_attachments(instruction, LLVMInstructionGetAllMetadataOtherThanDebugLoc, &mut roots);
                push_location(debuginfo::LLVMInstructionGetDebugLoc(instruction), &mut roots);
            }
            self.measure(&mut roots)?;
        }
        Ok(())
    }

    /// Empties `pending`, depth first.
    unsafe fn measure(&mut self, pending: &mut Vec<Node>) -> Result<(), Fault> {
        let same_kind = |a: Node, b: Node| std::mem::discriminant(&a) == std::mem::discriminant(&b);
        let mut path: Vec<Open> = Vec::new();
        loop {
            let (node, size) = if let Some(done) = path.pop_if(|open| open.children_start == pending.len()) {
                let size = Size { levels: done.children.levels + 1, parts: done.children.parts.saturating_add(1) };
                done.node.within_limits(size)?;
                self.sizes.insert(done.node, size);
                (done.node, size)
            } else {
                let Some(node) = pending.pop() else { return Ok(()) };
                match self.sizes.get(&node) {
                    Some(Size { levels: 0, .. }) if matches!(node, Node::Type(_)) => {
                        return Err(Fault::new("the IR is invalid: a type contains itself", "use a pointer there"));
                    }
                    Some(&size) => (node, size),
                    None => {
                        let depth = path.last().filter(|open| same_kind(open.node, node)).map_or(0, |open| open.depth);
                        node.within_limits(Size { levels: depth + 1, parts: 0 })?;
                        self.sizes.insert(node, Size::default());
                        path.push(Open {
                            node,
                            children_start: pending.len(),
                            depth: depth + 1,
                            children: Size::default(),
                        });
                        self.push_children(node, pending);
                        continue;
                    }
                }
            };
            if let Some(parent) = path.last_mut().filter(|open| same_kind(open.node, node)) {
                parent.children.levels = parent.children.levels.max(size.levels);
                parent.children.parts = parent.children.parts.saturating_add(size.parts);
            }
        }
    }

    unsafe fn push_children(&self, node: Node, pending: &mut Vec<Node>) {
        match node {
            Node::Type(of) => {
                let mut parts = vec![ptr::null_mut(); LLVMGetNumContainedTypes(of) as usize];
                LLVMGetSubtypes(of, parts.as_mut_ptr());
                parts.into_iter().for_each(|part| push_type(part, pending));
            }
            Node::Constant(constant) => {
                push_operands(constant, pending);
                if LLVMGetValueKind(constant) == LLVMConstantExprValueKind {
                    push_types_of(constant, LLVMGetConstOpcode(constant), pending);
                }
            }
            Node::Metadata(metadata) => {
                let value = LLVMMetadataAsValue(self.context, metadata);
                if !LLVMIsAMDNode(value).is_null() && LLVMIsAValueAsMetadata(value).is_null() {
                    push_operands(value, pending);
                }
            }
        }
    }
}

fn chain<T>(first: *mut T, next: unsafe extern "C" fn(*mut T) -> *mut T) -> impl Iterator<Item = *mut T> {
    let present = |item: *mut T| (!item.is_null()).then_some(item);
    // SAFETY: callers pair the first item of one of LLVM's lists with that list's own function.
    std::iter::successors(present(first), move |&item| present(unsafe { next(item) }))
}

unsafe fn push_type(of: LLVMTypeRef, pending: &mut Vec<Node>) {
    if LLVMGetNumContainedTypes(of) > 0 && LLVMGetTypeKind(of) != LLVMTypeKind::LLVMVectorTypeKind {
        pending.push(Node::Type(of));
    }
}

unsafe fn push_types_of(value: LLVMValueRef, opcode: LLVMOpcode, pending: &mut Vec<Node>) {
    push_type(LLVMTypeOf(value), pending);
    match opcode {
        LLVMOpcode::LLVMAlloca => push_type(LLVMGetAllocatedType(value), pending),
        LLVMOpcode::LLVMGetElementPtr => push_type(LLVMGetGEPSourceElementType(value), pending),
        LLVMOpcode::LLVMCall | LLVMOpcode::LLVMInvoke => push_type(LLVMGetCalledFunctionType(value), pending),
        _ => {}
    }
}

unsafe fn push_operands(user: LLVMValueRef, pending: &mut Vec<Node>) {
    for index in 0..LLVMGetNumOperands(user) {
        push_value(LLVMGetOperand(user, index as u32), pending);
    }
}

unsafe fn push_value(value: LLVMValueRef, pending: &mut Vec<Node>) {
    if value.is_null() {
        return;
    }
    match LLVMGetValueKind(value) {
        LLVMConstantExprValueKind
        | LLVMConstantArrayValueKind
        | LLVMConstantStructValueKind
        | LLVMConstantVectorValueKind
        | LLVMConstantPtrAuthValueKind
        | LLVMGlobalAliasValueKind => pending.push(Node::Constant(value)),
        LLVMMetadataAsValueValueKind if !LLVMIsAMDNode(value).is_null() => {
            pending.push(Node::Metadata(LLVMValueAsMetadata(value)));
        }
        _ => {}
    }
    push_type(LLVMTypeOf(value), pending);
}

unsafe fn push_attachments(
    value: LLVMValueRef,
    copy_all: unsafe extern "C" fn(LLVMValueRef, *mut usize) -> *mut LLVMValueMetadataEntry,
    pending: &mut Vec<Node>,
) {
    let mut count = 0;
    let entries = copy_all(value, &mut count);
    pending.extend((0..count as u32).map(|index| Node::Metadata(LLVMValueMetadataEntriesGetMetadata(entries, index))));
    LLVMDisposeValueMetadataEntries(entries);
}

/// Most locations belong to one instruction, so only what they refer to is worth remembering.
unsafe fn push_location(location: LLVMMetadataRef, pending: &mut Vec<Node>) {
    if !location.is_null()
        && matches!(debuginfo::LLVMGetMetadataKind(location), LLVMMetadataKind::LLVMDILocationMetadataKind)
    {
        let parts = [debuginfo::LLVMDILocationGetScope(location), debuginfo::LLVMDILocationGetInlinedAt(location)];
        pending.extend(parts.into_iter().filter(|part| !part.is_null()).map(Node::Metadata));
    }
}
