//! Tests of the file format and the renderings, on classifications that are built here.

mod baseline;
mod json;
mod output;
mod renderings;
mod rust;
mod sarif_limits;
mod sources;

use colorstack_reports::*;

fn program(functions: Vec<Function>) -> Classification {
    Classification { format: FORMAT, functions, ..Classification::default() }
}

fn function(name: &str, mut allocations: Vec<Allocation>) -> Function {
    allocations.iter_mut().zip(0..).for_each(|(allocation, position)| allocation.instruction = position);
    Function { name: name.into(), file: Some("a.c".into()), line: Some(1), allocations, ..Function::default() }
}

/// Declared on line 1 of `a.c`, and last used on `used_on`.
fn allocation(variable: &str, size: u64, class: Class, used_on: u32) -> Allocation {
    let kind = match class {
        Class::Safe => ReasonKind::InBounds,
        Class::Guarded => ReasonKind::LinearAccess,
        Class::Unsafe => ReasonKind::OutOfBounds,
    };
    let step = |kind, line| Step {
        kind,
        function: "f".into(),
        instruction: line,
        note: "a step".into(),
        ir: "store i8 0, ptr %p".into(),
        locations: vec![location("a.c", line, 1)],
    };
    let steps = vec![step(StepKind::Declared, 1), step(StepKind::Used, used_on)];
    Allocation {
        variable: Some(variable.into()),
        file: Some("a.c".into()),
        line: Some(1),
        size: Some(size),
        align: 1,
        class,
        pointer_safe: class != Class::Unsafe,
        reasons: vec![Reason { kind, message: "a reason".into(), steps, evidence: None }],
        ..Allocation::default()
    }
}

fn location(file: &str, line: u32, column: u32) -> Location {
    Location { file: file.into(), line, column, function: "f".into() }
}
