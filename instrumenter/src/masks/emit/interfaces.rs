//! Writes into the module what `colorstack-verify` needs to know of each function.

use crate::ir::AttributePlace;
use crate::masks::solve::states::{Kind, Masking, State};
use crate::masks::survey::callers::{Callers, Results};
use crate::masks::tags::SOURCE_DISPLACEMENT;
use crate::program::Program;

/// States who may call each function, and what it assumes of its parameters.
pub fn record<'a>(program: &Program<'a>, callers: &Callers<'a>, parameters: &[Vec<State>]) {
    for function in program.module.functions().into_iter().filter(|&function| callers.is_modelled(function)) {
        function.set_string_attribute(AttributePlace::Function, "colorstack.modelled", "");
    }
    for ((body, exposure), parameters) in program.bodies.iter().zip(&callers.exposures).zip(parameters) {
        let results = match exposure.results {
            Results::Exact => "",
            Results::Sifted => "words",
            Results::Wrapped => "wrapped",
        };
        let marks = [
            ("colorstack.replaceable", "", exposure.is_replaceable),
            ("colorstack.outside", "", exposure.is_called_from_outside),
            ("colorstack.returns-outside", results, exposure.returns_outside),
        ];
        for (mark, value, _) in marks.into_iter().filter(|&(.., holds)| holds) {
            body.function.set_string_attribute(AttributePlace::Function, mark, value);
        }
        for (state, index) in parameters.iter().zip(0..) {
            let (key, value) = match (state.kind, state.masking) {
                (Kind::Trusted, Masking::None) => ("colorstack.trusted", state.displacement.to_string()),
                (Kind::Trusted, _) => ("colorstack.trusted", SOURCE_DISPLACEMENT.to_string()),
                (Kind::Plain, Masking::None) => ("colorstack.plain", state.displacement.to_string()),
                (Kind::Plain | Kind::Protected, _) => continue,
            };
            body.function.set_string_attribute(AttributePlace::Parameter(index), key, &value);
        }
    }
}
