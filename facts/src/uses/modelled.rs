//! Whether a call passes its arguments as its callee's model takes them. Without a prototype it may not.

use super::collect::Context;
use crate::body::values::{Type, Values};
use crate::body::{Call, Callee};
use crate::ids::ValueId;
use crate::models::{Model, Passing};
use crate::survey::Binding;

const INT: Type = Type::Integer(32);

/// A call of a function that has a model.
#[derive(Clone, Copy)]
pub(super) struct Modelled<'a> {
    pub call: &'a Call,
    pub model: &'a Model,
    passing: &'a [Passing],
    word: Type,
    /// The call's types are the callee's: it is an intrinsic, or a user has both declared and modelled it.
    has_true_types: bool,
}

impl<'a> Context<'a> {
    pub(super) fn modelled<'c>(&self, call: &'c Call) -> Option<Modelled<'c>>
    where
        'a: 'c,
    {
        let Callee::Symbol(id) = call.callee else { return None };
        let symbol = &self.survey.symbols[id.index()];
        matches!(symbol.binding, Binding::Declared | Binding::Optional).then_some(())?;
        let (model, passing) = self.models.find_with_passing(&symbol.name)?;
        let has_true_types =
            symbol.name.starts_with("llvm.") || model.from_user && self.prototypes.get(&id) == Some(&call.signature);
        model.accepts(call.argument_count).then_some(Modelled { call, model, passing, word: self.word, has_true_types })
    }
}

impl Modelled<'_> {
    /// Each named argument is in the register that the callee looks in.
    pub fn lines_up(self, values: &Values) -> bool {
        let fits = |(index, passing): (u32, &Passing)| match passing {
            Passing::Float => self.is_float(index),
            Passing::Word | Passing::Int => self.single(index, values).is_some(),
        };
        self.has_true_types || (0..).zip(self.passing).all(fits)
    }

    pub fn is_float(self, index: u32) -> bool {
        index < self.call.argument_count && self.call.arguments.iter().all(|argument| argument.port.index != index)
    }

    /// An integer or a pointer that takes one register.
    pub fn single(self, index: u32, values: &Values) -> Option<ValueId> {
        let mut parts = self.call.arguments.iter().filter(|argument| argument.port.index == index);
        let only = parts.next().filter(|it| it.port.lane == 0 && parts.next().is_none())?.value;
        (values[only].ty == Type::Pointer || values[only].ty.bits() <= self.word.bits()).then_some(only)
    }

    /// An integer that defines every bit that the callee reads. The rest of a register may be the adversary's.
    pub fn number(self, index: u32, values: &Values) -> Option<ValueId> {
        let value = self.call.argument(index).filter(|&it| values[it].ty != Type::Pointer)?;
        (self.has_true_types || [self.word, self.integer_type(index)].contains(&values[value].ty)).then_some(value)
    }

    /// The argument that bounds the result, if the call takes the result at that parameter's width.
    pub fn bound_of_result(self, index: u32, result: Type, values: &Values) -> Option<ValueId> {
        let is_whole = self.has_true_types || self.lines_up(values) && result == self.integer_type(index);
        self.number(index, values).filter(|&most| is_whole && values[most].ty == result)
    }

    /// After the named parameters, only a format's precision is a length.
    fn integer_type(self, index: u32) -> Type {
        match self.passing.get(index as usize) {
            Some(Passing::Word | Passing::Float) => self.word,
            Some(Passing::Int) | None => INT,
        }
    }
}
