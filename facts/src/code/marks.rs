//! The little that the rules ask of the code itself, so that the rest can be freed before they run.

use super::{Code, Layout, Value};
use crate::ids::FunctionId;
use rustc_hash::FxHashSet;

/// Each set holds a function, and the number of one of its instructions or parameters.
#[derive(Default)]
pub struct Marks {
    pub musttail_calls: FxHashSet<(FunctionId, u32)>,
    /// Calls, but no `invoke`, whose third argument is a number as it stands.
    pub literal_lengths: FxHashSet<(FunctionId, u32)>,
    /// Parameters that may be part of a struct. clang marks a plain integer `noundef`, and calls sift no vector's lanes.
    pub struct_parts: FxHashSet<(FunctionId, u32)>,
}

impl Marks {
    pub fn of(code: &Code) -> Self {
        let mut marks = Self::default();
        for (id, function) in (0..).map(FunctionId).zip(&code.functions) {
            for (index, parameter) in (0..).zip(&function.parameters) {
                let is_part = !parameter.is_defined && !matches!(code.types[parameter.ty], Layout::Vector(..));
                marks.struct_parts.extend(is_part.then_some((id, index)));
            }
            let without_terminators =
                function.blocks.iter().flat_map(|it| it.instructions.iter().map(Some).chain([None]));
            for (number, instruction) in (0..).zip(without_terminators) {
                let Some((instruction, call)) = instruction.and_then(|it| Some((it, it.as_call()?))) else { continue };
                let is_literal = instruction.arguments().get(2).is_some_and(|it| matches!(it.value, Value::Integer(_)));
                marks.musttail_calls.extend(call.is_musttail.then_some((id, number)));
                marks.literal_lengths.extend(is_literal.then_some((id, number)));
            }
        }
        marks
    }
}
