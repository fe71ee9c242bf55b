//! Whether a call puts its arguments, and looks for its result, where its callee does.

use super::Translation;
use super::instructions::Arguments;
use super::operands::Parts;
use super::values::Type;
use crate::ids::SymbolId;
use llvm_ir::function::{CallingConvention, ParameterAttribute};
use llvm_ir::{Constant, Operand, TypeRef};

impl Translation<'_> {
    /// The argument is one integer, pointer or float, and takes the next register of its kind.
    pub(super) fn is_passed_plainly(&self, operand: &Operand, attributes: &[ParameterAttribute]) -> bool {
        let is_single =
            |ty: &llvm_ir::Type| matches!(ty, llvm_ir::Type::FPType(_)) || matches!(self.parts(ty), Parts::Scalar(_));
        placing(attributes).next().is_none()
            && match operand {
                Operand::LocalOperand { ty, .. } => is_single(ty),
                Operand::ConstantOperand(constant) => {
                    matches!(**constant, Constant::GetElementPtr(_)) || is_single(&self.types.type_of(constant))
                }
                Operand::MetadataOperand => false,
            }
    }

    /// Whatever their types, the callee's body finds other pointers than the call passes, or the call another than the
    /// body returns.
    pub(super) fn misfits(
        &self,
        callee: SymbolId,
        convention: CallingConvention,
        arguments: &Arguments,
        result: &TypeRef,
    ) -> bool {
        let Some(body) = self.survey.symbols[callee.index()].body else { return false };
        let function = &self.functions[body.index()];
        let takes_address = match self.parts(result) {
            Parts::Scalar(ty) => [Type::Pointer, Type::Integer(self.pointer_bits())].contains(&ty),
            Parts::Lanes(_) => true,
            Parts::Opaque => false,
        };
        let mut pairs = function.parameters.iter().zip(arguments);
        convention != function.calling_convention
            || takes_address && *result != function.return_type
            || pairs.any(|(parameter, (_, attributes))| placing(&parameter.attributes).ne(placing(attributes)))
    }
}

/// The kinds of attribute that move an argument to a register of its own, or to memory.
fn placing(attributes: &[ParameterAttribute]) -> impl Iterator<Item = std::mem::Discriminant<ParameterAttribute>> {
    use ParameterAttribute::{ByVal, InAlloca, InReg, Nest, Preallocated, SRet, SwiftError, SwiftSelf};
    let moves = |it: &&ParameterAttribute| {
        matches!(it, ByVal(_) | InAlloca(_) | InReg | Nest | Preallocated(_) | SRet(_) | SwiftError | SwiftSelf)
    };
    attributes.iter().filter(moves).map(std::mem::discriminant)
}
