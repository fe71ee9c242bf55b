//! What the models say of the integers that a function without a body is given.

use crate::ir::{Function, Value};
use colorstack_facts::models::format::{self, Conversion};
use colorstack_facts::models::{Clause, Extent, Model, Models};

const MORE_LENGTHS: &str = include_str!("lengths.models");
/// A larger constant is bounded like a variable.
const LARGEST_ELEMENT: i64 = 1 << 24;

pub struct Library {
    models: Models,
    more_lengths: Models,
}

/// Memory at an argument, whose size other arguments give.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Extents {
    pub pointer: u32,
    /// `None` when those are constants.
    pub length: Option<Length>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Length {
    pub operand: u32,
    /// The size of an element: a constant, and perhaps another argument.
    pub scale: u64,
    pub size: Option<u32>,
}

impl Library {
    /// `models` may hold a user's own.
    pub fn new(models: Models) -> Self {
        let mut more_lengths = Models::for_target("").expect("the built-in models are well-formed");
        more_lengths.add(MORE_LENGTHS).expect("the built-in lengths are well-formed");
        Self { models, more_lengths }
    }

    /// What `callee` may access, in any order, when it gets these arguments. A scan cannot skip ahead, so it is left out.
    pub fn extents(&self, callee: Function, arguments: &[Value]) -> Vec<Extents> {
        let name = callee.name();
        let models = [self.models.find(&name), self.more_lengths.find(&name)].into_iter().flatten();
        let fitting = models.filter(|model| !callee.has_body() && arguments.len() >= model.parameters as usize);
        let (accesses, mut found) = (fitting.flat_map(|model| &model.clauses).flat_map(accessed), Vec::new());
        for (pointer, extent) in accesses.filter(|&(pointer, _)| arguments[pointer as usize].ty().is_pointer()) {
            let (mut scale, mut factors) = (1, Vec::new());
            multiply(extent, arguments, &mut scale, &mut factors);
            // Each factor is bounded by the next, and the last by itself.
            let length = |at: usize| Length { operand: factors[at], scale, size: factors.get(at + 1).copied() };
            let lengths = (0..factors.len()).rev().map(|at| Some(length(at)));
            for length in lengths.chain((factors.is_empty() && is_sized_by_arguments(extent)).then_some(None)) {
                let extents = Extents { pointer, length };
                found.extend((!found.contains(&extents)).then_some(extents));
            }
        }
        found
    }

    /// Whether the callee of a direct call never takes this integer argument for an address; `None` without a model.
    pub fn takes_as_number(&self, call: Value, operand: u32) -> Option<bool> {
        let callee = call.called_function().filter(|callee| !callee.has_body())?;
        let model = self.models.find(&callee.name()).filter(|it| it.accepts(call.argument_count()))?;
        // A model need not name every pointer, so the call must follow a prototype too.
        let is_declared = callee.ty() == call.called_type() && operand < callee.ty().parameter_count();
        Some(match operand < model.parameters {
            true => is_declared && !model.clauses.iter().any(|clause| is_pointer_of(clause, operand)),
            false => is_printed(model, call, operand),
        })
    }

    /// The parameter that the function makes its stack pointer.
    pub fn resumed_context(&self, function: Function) -> Option<u32> {
        self.models.resumed_context(&function.name(), function.ty().parameter_count())
    }

    pub fn has_model(&self, name: &str) -> bool {
        self.models.find(name).is_some()
    }
}

fn accessed(clause: &Clause) -> Vec<(u32, &Extent)> {
    match *clause {
        Clause::Reads(pointer, ref extent) | Clause::Writes(pointer, ref extent) => vec![(pointer, extent)],
        Clause::Fills { pointer, ref extent, .. } => vec![(pointer, extent)],
        Clause::Copies { to, from, ref extent } => vec![(to, extent), (from, extent)],
        _ => Vec::new(),
    }
}

fn multiply(extent: &Extent, arguments: &[Value], scale: &mut u64, factors: &mut Vec<u32>) {
    match *extent {
        Extent::Bytes(bytes) => *scale = scale.saturating_mul(bytes.max(1)),
        Extent::Argument(operand) => match arguments[operand as usize] {
            argument if argument.ty().int_width().is_none_or(|width| width > 64) => {}
            argument => match argument.as_int() {
                Some(number @ 0..LARGEST_ELEMENT) => *scale = scale.saturating_mul(number.max(1) as u64),
                _ => factors.push(operand),
            },
        },
        Extent::Product(ref parts) => {
            [&parts.0, &parts.1].iter().for_each(|it| multiply(it, arguments, scale, factors))
        }
        Extent::Text(_) | Extent::Output(_) | Extent::Unbounded => {}
    }
}

fn is_sized_by_arguments(extent: &Extent) -> bool {
    match extent {
        Extent::Argument(_) => true,
        Extent::Product(parts) => is_sized_by_arguments(&parts.0) || is_sized_by_arguments(&parts.1),
        Extent::Bytes(_) | Extent::Text(_) | Extent::Output(_) | Extent::Unbounded => false,
    }
}

fn is_pointer_of(clause: &Clause, operand: u32) -> bool {
    match *clause {
        Clause::Reads(it, _) | Clause::Scans(it, _) | Clause::Writes(it, _) | Clause::Returns(it, _) => it == operand,
        Clause::Prints(it) | Clause::Parses(it) | Clause::Keeps(it) | Clause::Calls(it) => it == operand,
        Clause::Fills { pointer, .. } => pointer == operand,
        Clause::Copies { to: first, from: second, .. } | Clause::Stores { at: first, from: second, .. } => {
            first == operand || second == operand
        }
        Clause::Yields { .. } | Clause::Ignores(_) | Clause::CallsStored(_) => false,
    }
}

/// Whether a constant format only shows the argument. One of the wrong kind would shift the others to other registers.
fn is_printed(model: &Model, call: Value, operand: u32) -> bool {
    let conversions = model.clauses.iter().find_map(|clause| match *clause {
        Clause::Prints(format) => format::printed(call.operand(format).constant_text()?.split('\0').next()?.as_bytes()),
        _ => None,
    });
    let Some(conversions) = conversions else { return false };
    let lines_up = conversions.iter().zip(model.parameters..call.argument_count()).all(|(&conversion, index)| {
        let ty = call.operand(index).ty();
        let is_word = ty.is_pointer() || ty.int_width().is_some_and(|width| width <= 64);
        if conversion == Conversion::Float { !is_word && !ty.is_struct() && !ty.is_array() } else { is_word }
    });
    lines_up && conversions.get((operand - model.parameters) as usize) == Some(&Conversion::Number)
}
