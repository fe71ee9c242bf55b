//! `llvm-ir`'s operands, constants and types.

use super::{Converter, number};
use crate::code::types::MOST_LANES;
use crate::code::{Layout, Operand, TypeId, Types, Value};
use llvm_ir::types::NamedStructDef;
use llvm_ir::{Constant, Name, TypeRef};

impl Converter<'_> {
    pub fn operand(&mut self, operand: &llvm_ir::Operand) -> Operand {
        match operand {
            llvm_ir::Operand::LocalOperand { name, ty } => {
                Operand { ty: self.ty(ty), value: Value::Local(number(name)) }
            }
            llvm_ir::Operand::MetadataOperand => Operand { ty: Types::LEFT_OUT, value: Value::Other },
            llvm_ir::Operand::ConstantOperand(constant) => {
                Operand { ty: self.ty(&self.type_of(constant)), value: self.constant(constant) }
            }
        }
    }

    /// `llvm-ir` cannot give the type of a constant address.
    fn type_of(&self, constant: &Constant) -> TypeRef {
        match constant {
            Constant::GetElementPtr(_) => self.theirs.pointer(),
            Constant::Vector(lanes) => self.theirs.vector_of(self.type_of(&lanes[0]), lanes.len(), false),
            Constant::Struct { values, is_packed, .. } => {
                self.theirs.struct_of(values.iter().map(|it| self.type_of(it)).collect(), *is_packed)
            }
            other => self.theirs.type_of(other),
        }
    }

    pub fn constant(&self, constant: &Constant) -> Value {
        use llvm_ir::constant::Float::{Double, Single};
        match constant {
            Constant::Int { bits: ..=64, value } => Value::Integer(*value),
            Constant::Null(_) | Constant::AggregateZero(_) => Value::Zero,
            Constant::Float(Single(number)) if number.to_bits() == 0 => Value::Zero,
            Constant::Float(Double(number)) if number.to_bits() == 0 => Value::Zero,
            Constant::GlobalReference { name: Name::Name(name), .. } => {
                self.symbols.get(name.as_str()).copied().map_or(Value::Other, Value::Symbol)
            }
            Constant::Vector(parts)
            | Constant::Array { elements: parts, .. }
            | Constant::Struct { values: parts, .. }
                if parts.len() <= MOST_LANES =>
            {
                Value::Parts(parts.iter().map(|part| self.constant(part)).collect())
            }
            _ => Value::Other,
        }
    }

    pub fn ty(&mut self, ty: &TypeRef) -> TypeId {
        if let Some(&known) = self.type_ids.get(ty) {
            return known;
        }
        let layout = self.layout(ty);
        *self.type_ids.entry(ty.clone()).or_insert(self.types.add(layout))
    }

    fn layout(&mut self, ty: &llvm_ir::Type) -> Layout {
        use llvm_ir::Type::*;
        match ty {
            VoidType => Layout::Void,
            IntegerType { bits } => Layout::Integer(*bits),
            PointerType { addr_space } => Layout::Pointer { address_space: *addr_space },
            FPType(_) => Layout::Float,
            VectorType { element_type, num_elements, scalable } => {
                Layout::Vector(self.ty(element_type), (!scalable).then_some(*num_elements))
            }
            ArrayType { element_type, num_elements } => Layout::Array(self.ty(element_type), *num_elements),
            StructType { element_types, .. } => Layout::Struct(element_types.iter().map(|it| self.ty(it)).collect()),
            NamedStructType { name } => match self.theirs.named_struct_def(name) {
                Some(NamedStructDef::Defined(fields)) => self.layout(fields),
                _ => Layout::Other,
            },
            _ => Layout::Other,
        }
    }
}
