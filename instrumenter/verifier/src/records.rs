//! What the instrumenter has recorded in the module. `docs/instrumentation.md` and `docs/runtime.md` give the forms.

use super::Condition;
use colorstack_format::Protect;
use colorstack_llvm::ir::{AttributePlace, Field, Function, Module, Value};

const MTE_IF_PRESENT: &str = "mte-if-present";

/// When the analyzer vouches for a pointer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Always,
    /// A load, when its address has the tag of pointer-safe memory.
    SlotTag,
    /// A call of outside code, when an argument is protected.
    Arguments,
    /// A word of outside code's, when it leads to a stack; a load must pass the slot test first.
    Foreign,
}

/// What a function assumes of a parameter. The numbers are displacements.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Claim {
    Trusted(u64),
    Plain(u64),
}

pub fn protection(module: Module) -> Result<Protect, Condition> {
    let records = module.records(colorstack_format::MARKER);
    let [Field::List(fields)] = &records[..] else {
        return Err(if records.is_empty() { Condition::NotInstrumented } else { Condition::BadRecord });
    };
    let [_version, Field::Text(protect), Field::Text(hardware)] = &fields[..] else { return Err(Condition::BadRecord) };
    match (protect.as_str(), hardware.as_str()) {
        ("all", "mte" | MTE_IF_PRESENT) => Ok(Protect::All),
        ("writes", "mte" | MTE_IF_PRESENT) => Ok(Protect::Writes),
        (_, "analogue") => Err(Condition::Analogue),
        _ => Err(Condition::BadRecord),
    }
}

pub fn runs_without_mte(module: Module) -> bool {
    let says_so = |fields: &[Field]| matches!(fields, [.., Field::Text(hardware)] if hardware == MTE_IF_PRESENT);
    module.records(colorstack_format::MARKER).iter().any(|it| matches!(it, Field::List(fields) if says_so(fields)))
}

pub fn is_marked(function: Function, mark: &str) -> bool {
    function.string_attribute(AttributePlace::Function, mark).is_some()
}

pub fn is_runtime(function: Function) -> bool {
    is_marked(function, "colorstack.runtime")
}

pub fn source(value: Value) -> Option<Source> {
    let fields = value.record("colorstack.source")?;
    let [Field::Text(when)] = &fields[..] else { return None };
    match when.as_str() {
        "always" => Some(Source::Always),
        "slot-tag" => Some(Source::SlotTag),
        "arguments" => Some(Source::Arguments),
        "foreign" => Some(Source::Foreign),
        _ => None,
    }
}

/// How the integers in a function's result are made fit for outside code: `words` or `wrapped`.
pub fn results(function: Function) -> Option<String> {
    function.string_attribute(AttributePlace::Function, "colorstack.returns-outside").map(String::from)
}

/// Whether a model says that the function makes this parameter its stack pointer.
pub fn resumes(function: Function, parameter: u32) -> bool {
    let resumed = function.string_attribute(AttributePlace::Function, "colorstack.resumes");
    resumed.is_some_and(|it| it.parse() == Ok(parameter))
}

pub fn claim(function: Function, parameter: u32) -> Option<Claim> {
    let attribute = |key| function.string_attribute(AttributePlace::Parameter(parameter), key);
    let displacement = |key| attribute(key)?.parse().ok();
    displacement("colorstack.trusted")
        .map(Claim::Trusted)
        .or_else(|| displacement("colorstack.plain").map(Claim::Plain))
}

/// The operand numbers in a record; `None` when one is no operand of the instruction.
pub fn operands(instruction: Value, kind: &str) -> Option<Vec<u32>> {
    let number = |field: &Field| match field {
        Field::Text(text) => text.parse().ok().filter(|&number| number < instruction.operand_count()),
        _ => None,
    };
    instruction.record(kind).unwrap_or_default().iter().map(number).collect()
}

/// The places of the words in an operand that may go to outside code as they are.
pub fn exempt_words(instruction: Value, operand: u32) -> Vec<u32> {
    let place = |field: &Field| match field {
        Field::Text(text) => text.parse().ok().filter(|number| number & 0xffff == operand).map(|it: u32| it >> 16),
        _ => None,
    };
    instruction.record("colorstack.sink.words").unwrap_or_default().iter().filter_map(place).collect()
}
