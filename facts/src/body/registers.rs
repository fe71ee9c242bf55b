//! Whether a call puts its arguments, and looks for its result, where its callee does.

use super::Translation;
use super::values::Type;
use crate::code::{Call, Layout, Operand, Parts, Placing, TypeId};
use crate::ids::SymbolId;

impl Translation<'_> {
    /// The argument is one integer, pointer or float, and takes the next register of its kind.
    pub(super) fn is_passed_plainly(&self, operand: &Operand, placing: Placing) -> bool {
        placing == Placing::default()
            && (matches!(self.code.types[operand.ty], Layout::Float)
                || matches!(self.parts(operand.ty), Parts::Scalar(_)))
    }

    /// Whatever their types, the callee's body finds other pointers than the call passes, or the call another than the
    /// body returns.
    pub(super) fn misfits(&self, callee: SymbolId, call: &Call, result: TypeId) -> bool {
        let Some(body) = self.survey.symbols[callee.index()].body else { return false };
        let function = &self.code.functions[body.index()];
        let takes_address = match self.parts(result) {
            Parts::Scalar(ty) => [Type::Pointer, Type::Integer(self.pointer_bits())].contains(&ty),
            Parts::Lanes(_) => true,
            Parts::Opaque => false,
        };
        call.convention != function.convention
            || takes_address && result != function.result
            || function.parameters.iter().zip(&call.placings).any(|(parameter, &placing)| parameter.placing != placing)
    }
}
