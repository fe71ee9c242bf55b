//! Sifts the words that go to outside code as integers, or inside aggregates.

use super::forms::{Forms, Thunk};
use crate::ir::Opcode::*;
use crate::ir::{AttributePlace, Function, Predicate, Value};
use crate::masks::survey::words::{Exempt, carries_addresses, is_aggregate, parts};

/// Each costs a comparison for every word that goes out.
const MOST_GIVEN: usize = 4;

/// Which words of a value are sifted.
#[derive(Clone, Copy)]
pub struct Sifter<'a, 'b> {
    pub with_integers: bool,
    /// Words that outside code has supplied itself. They may point into its frames, and go back as they are.
    pub given: &'b [Value<'a>],
}

impl<'a> Sifter<'a, '_> {
    pub fn sifted_but(self, forms: &Forms<'a>, value: Value<'a>, exempt: Exempt) -> Value<'a> {
        let (ty, builder, word) = (value.ty(), &forms.builder, forms.module.int_type(64));
        if ty == word && exempt.has(0) {
            value
        } else if is_aggregate(ty) && ty.is_array() && ty.element() == word && !exempt.is_empty() {
            (0..ty.length() as u32).filter(|&place| !exempt.has(place)).fold(value, |whole, place| {
                builder.insert_value(whole, self.sifted(forms, builder.extract_value(value, place)), place)
            })
        } else {
            self.sifted(forms, value)
        }
    }

    pub fn sifted(self, forms: &Forms<'a>, value: Value<'a>) -> Value<'a> {
        let (ty, builder, word) = (value.ty(), &forms.builder, forms.module.int_type(64));
        if !carries_addresses(ty, self.with_integers) || value.is_zero() || value.as_int().is_some() {
            value
        } else if ty.is_vector() && ty.is_scalable() {
            forms.masked_vector(value)
        } else if ty.is_vector() {
            (0..ty.length()).map(|lane| forms.module.i64(lane as i64)).fold(value, |whole, lane| {
                builder.insert_element(whole, self.sifted(forms, builder.extract_element(value, lane)), lane)
            })
        } else if ty.is_struct() || ty.is_array() {
            let carrying = parts(ty).into_iter().zip(0..).filter(|&(it, _)| carries_addresses(it, self.with_integers));
            carrying.fold(value, |whole, (_, index)| {
                builder.insert_value(whole, self.sifted(forms, builder.extract_value(value, index)), index)
            })
        } else if let Some(width @ 65..) = ty.int_width() {
            let sifted_word = |start: u32| {
                let part = builder.cast(LLVMTrunc, builder.binary(LLVMLShr, value, ty.int(start.into())), word);
                builder.binary(LLVMShl, builder.cast(LLVMZExt, self.sifted(forms, part), ty), ty.int(start.into()))
            };
            (0..width)
                .step_by(64)
                .map(sifted_word)
                .reduce(|low, high| builder.binary(LLVMOr, low, high))
                .expect("words")
        } else {
            self.given.iter().filter(|_| ty == word).fold(forms.thunk(Thunk::Sift, value, None), |sifted, &given| {
                builder.select(builder.compare(Predicate::LLVMIntEQ, value, given), value, sifted)
            })
        }
    }
}

/// The words of the structs that a function takes in registers. clang marks an integer `noundef`, and no struct.
pub fn struct_parameters<'a>(forms: &Forms<'a>, function: Function<'a>) -> Vec<Value<'a>> {
    let is_struct = |&(_, index): &(Value, u32)| !function.has_attribute(AttributePlace::Parameter(index), "noundef");
    words(forms, function.parameters().into_iter().zip(0..).filter(is_struct).map(|(parameter, _)| parameter))
}

/// The first few `i64`s in these values.
pub fn words<'a>(forms: &Forms<'a>, values: impl Iterator<Item = Value<'a>>) -> Vec<Value<'a>> {
    let word = forms.module.int_type(64);
    let places = values.flat_map(|value| match value.ty() {
        ty if ty == word => vec![(value, None)],
        ty if is_aggregate(ty) => {
            (0..).zip(parts(ty)).filter(|it| it.1 == word).map(|it| (value, Some(it.0))).collect()
        }
        _ => Vec::new(),
    });
    places.take(MOST_GIVEN).map(|(value, at)| at.map_or(value, |at| forms.builder.extract_value(value, at))).collect()
}
