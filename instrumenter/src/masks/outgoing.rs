//! Sifts the words that go to outside code as integers, or inside aggregates.

use super::forms::{Forms, Thunk};
use crate::ir::Opcode::*;
use crate::ir::{AttributePlace, Function, Predicate, Type, Value};
use crate::program::Body;

/// Longer arrays are not taken apart: no calling convention passes them in registers.
const LONGEST_ARRAY: u64 = 64;
/// Each costs a comparison for every word that goes out.
const MOST_GIVEN: usize = 4;

/// Which words of a value are sifted.
#[derive(Clone, Copy)]
pub struct Sieve<'a, 'b> {
    pub with_integers: bool,
    /// Words that outside code has supplied itself. They may point into its frames, and go back as they are.
    pub given: &'b [Value<'a>],
}

/// The places, as bits, of the words in an operand that the classification spares from sifting.
#[derive(Clone, Copy, Default)]
pub struct Spared(u64);

impl Spared {
    pub fn with(self, place: u32) -> Self {
        Self(self.0 | 1_u64.checked_shl(place).unwrap_or(0))
    }

    fn has(self, place: u32) -> bool {
        self.0 >> place & 1 == 1
    }
}

impl<'a> Sieve<'a, '_> {
    pub fn sifted_but(self, forms: &Forms<'a>, value: Value<'a>, spared: Spared) -> Value<'a> {
        let (ty, builder, word) = (value.ty(), &forms.builder, forms.module.int_type(64));
        if ty == word && spared.has(0) {
            value
        } else if is_aggregate(ty) && ty.is_array() && ty.element() == word && spared.0 != 0 {
            (0..ty.length() as u32).filter(|&place| !spared.has(place)).fold(value, |whole, place| {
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

/// The words that every return of the function spares.
pub fn spared_in_results(body: &Body) -> Spared {
    let returns = (0..).zip(&body.instructions).filter(|(_, it)| !it.is_erased() && it.is(LLVMRet));
    let spared = returns.map(|(number, _)| {
        let sinks = body.classified.trust.sinks.iter().filter(|sink| sink.instruction == number);
        sinks.fold(Spared::default(), |spared, sink| spared.with(sink.word().1))
    });
    spared.reduce(|first, second| Spared(first.0 & second.0)).unwrap_or_default()
}

pub fn carries_addresses(ty: Type, with_integers: bool) -> bool {
    if ty.is_struct() {
        ty.fields().into_iter().any(|field| carries_addresses(field, with_integers))
    } else if ty.is_array() {
        ty.length() <= LONGEST_ARRAY && carries_addresses(ty.element(), with_integers)
    } else {
        ty.scalar().is_pointer() || with_integers && ty.int_width().is_some_and(|width| width >= 64)
    }
}

/// The words of the structs that a function takes in registers. clang marks a plain integer `noundef`, and no struct.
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

fn is_aggregate(ty: Type) -> bool {
    ty.is_struct() || ty.is_array() && ty.length() <= LONGEST_ARRAY
}

fn parts(ty: Type) -> Vec<Type> {
    if ty.is_struct() { ty.fields() } else { vec![ty.element(); ty.length() as usize] }
}
