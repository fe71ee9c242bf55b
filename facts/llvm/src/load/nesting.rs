//! Measures how deeply a module's types, constants and metadata nest, without recursion.
//!
//! LLVM and the later stages recurse over all three. The module is not verified yet, so nothing is assumed of it.

use super::{Fault, MAX_METADATA_DEPTH, MAX_NESTING, MAX_TYPE_PARTS};
use crate::ir::ValueKind::*;
use crate::ir::{Metadata, Module, Opcode, Type, TypeKind, Value};
use rustc_hash::FxHashMap;

pub fn check(module: Module) -> Result<(), Fault> {
    let (mut walk, mut roots) = (Walk { module, sizes: FxHashMap::default() }, Vec::new());
    module.named_nodes().into_iter().for_each(|node| push_value(node, &mut roots));
    for symbol in module.symbols() {
        if symbol.is_alias() {
            push_value(symbol, &mut roots);
        } else if !symbol.is_ifunc() {
            push_type(symbol.value_type(), &mut roots);
            push_operands(symbol, &mut roots);
            push_attachments(symbol, &mut roots);
        }
    }
    walk.measure(&mut roots)?;
    for block in module.functions().into_iter().flat_map(|function| function.blocks()) {
        for instruction in block.instructions() {
            push_operands(instruction, &mut roots);
            push_types_of(instruction, &mut roots);
            push_attachments(instruction, &mut roots);
            // Most locations belong to one instruction, so only what they refer to is worth remembering.
            if let Some(location) = instruction.debug_info().and_then(Metadata::location) {
                roots.extend([location.scope, location.inlined_at].into_iter().flatten().map(Node::Metadata));
            }
        }
        walk.measure(&mut roots)?;
    }
    Ok(())
}

pub fn too_deep(what: &str) -> Fault {
    Fault::new(format!("{what} nest deeper than the limit of {MAX_NESTING} levels"), "flatten them")
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node<'m> {
    Type(Type<'m>),
    Constant(Value<'m>),
    Metadata(Metadata<'m>),
}

impl Node<'_> {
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
struct Open<'m> {
    node: Node<'m>,
    /// Where its children start in the list of pending nodes.
    children_start: usize,
    /// Its level among the nodes of its own kind.
    depth: u32,
    children: Size,
}

struct Walk<'m> {
    module: Module<'m>,
    /// Zero while a node is open.
    sizes: FxHashMap<Node<'m>, Size>,
}

impl<'m> Walk<'m> {
    /// Empties `pending`, depth first.
    fn measure(&mut self, pending: &mut Vec<Node<'m>>) -> Result<(), Fault> {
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

    fn push_children(&self, node: Node<'m>, pending: &mut Vec<Node<'m>>) {
        match node {
            Node::Type(ty) => ty.contained().into_iter().for_each(|part| push_type(part, pending)),
            Node::Constant(constant) => {
                push_operands(constant, pending);
                push_types_of(constant, pending);
            }
            Node::Metadata(node) => node.parts(self.module).for_each(|part| push_value(part, pending)),
        }
    }
}

fn push_type<'m>(ty: Type<'m>, pending: &mut Vec<Node<'m>>) {
    if ty.kind() != TypeKind::LLVMVectorTypeKind && !ty.contained().is_empty() {
        pending.push(Node::Type(ty));
    }
}

fn push_types_of<'m>(value: Value<'m>, pending: &mut Vec<Node<'m>>) {
    push_type(value.ty(), pending);
    match value.opcode() {
        Some(Opcode::LLVMAlloca) => push_type(value.allocated_type(), pending),
        Some(Opcode::LLVMGetElementPtr) => push_type(value.source_element_type(), pending),
        Some(Opcode::LLVMCall | Opcode::LLVMInvoke) => push_type(value.called_type(), pending),
        _ => {}
    }
}

fn push_operands<'m>(user: Value<'m>, pending: &mut Vec<Node<'m>>) {
    user.present_operands().for_each(|operand| push_value(operand, pending));
}

fn push_value<'m>(value: Value<'m>, pending: &mut Vec<Node<'m>>) {
    match value.kind() {
        LLVMConstantExprValueKind
        | LLVMConstantArrayValueKind
        | LLVMConstantStructValueKind
        | LLVMConstantVectorValueKind
        | LLVMConstantPtrAuthValueKind
        | LLVMGlobalAliasValueKind => pending.push(Node::Constant(value)),
        LLVMMetadataAsValueValueKind if value.is_metadata_node() => {
            pending.extend(value.as_metadata().map(Node::Metadata))
        }
        _ => {}
    }
    push_type(value.ty(), pending);
}

fn push_attachments<'m>(holder: Value<'m>, pending: &mut Vec<Node<'m>>) {
    pending.extend(holder.attachments().into_iter().map(|(_, node)| Node::Metadata(node)));
}
