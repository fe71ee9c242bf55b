//! The local variables that are in scope in a frame, from DWARF.

use super::image::{Place, Reader};
use super::stack::Frame;
use gimli::{
    AttributeValue, DebuggingInformationEntry, DwAt, EntriesTreeNode, EvaluationResult, Expression, Location,
    Operation, Piece, Reader as _, UnitRef, Value,
};
use std::ops::Range;
use std::path::PathBuf;

/// Bounds the recursion over malformed debug info.
const DEEPEST: u32 = 200;

type Unit<'a> = UnitRef<'a, Reader>;
type Entry = DebuggingInformationEntry<Reader>;

pub struct Variable {
    pub name: String,
    pub declaration: Place,
    /// `None` for an array or a structure that a report's registers do not locate, such as a variable-length array.
    pub extent: Option<Range<u64>>,
}

pub fn in_scope(frame: &Frame) -> Vec<Variable> {
    let mut found = Vec::new();
    if let Some(unit) = frame.image.and_then(|image| image.unit(frame.pc))
        && let Ok(mut tree) = unit.entries_tree(None)
        && let Ok(root) = tree.root()
    {
        Scope { unit, frame, function: None, base: None, depth: 0 }.collect(root, &mut found);
    }
    found
}

#[derive(Clone, Copy)]
struct Scope<'a> {
    unit: Unit<'a>,
    frame: &'a Frame<'a>,
    /// The name of the function whose code this is, once one is entered.
    function: Option<&'a str>,
    /// Its frame base.
    base: Option<u64>,
    depth: u32,
}

impl Scope<'_> {
    fn collect(self, node: EntriesTreeNode<Reader>, found: &mut Vec<Variable>) {
        let mut children = node.children();
        while let Ok(Some(child)) = children.next()
            && self.depth < DEEPEST
        {
            let (entry, inner) = (child.entry(), Scope { depth: self.depth + 1, ..self });
            match entry.tag() {
                gimli::DW_TAG_variable | gimli::DW_TAG_formal_parameter => found.extend(self.variable(entry)),
                gimli::DW_TAG_subprogram | gimli::DW_TAG_inlined_subroutine if self.is_running(entry) => {
                    let name = text(self.unit, entry, gimli::DW_AT_name).unwrap_or_default();
                    Scope { function: Some(&name), base: self.frame_base(entry).or(self.base), ..inner }
                        .collect(child, found);
                }
                gimli::DW_TAG_lexical_block if self.is_running(entry) => inner.collect(child, found),
                gimli::DW_TAG_lexical_block | gimli::DW_TAG_inlined_subroutine => {}
                // A function may be defined within a namespace, a type or another function.
                _ => Scope { function: None, base: None, ..inner }.collect(child, found),
            }
        }
    }

    fn is_running(&self, entry: &Entry) -> bool {
        let Ok(mut ranges) = self.unit.die_ranges(entry) else { return false };
        std::iter::from_fn(|| ranges.next().ok()?).any(|range| (range.begin..range.end).contains(&self.frame.pc))
    }

    fn frame_base(&self, function: &Entry) -> Option<u64> {
        let expression = function.attr_value(gimli::DW_AT_frame_base)?.exprloc_value()?;
        match expression.operations(self.unit.encoding()).next().ok()?? {
            Operation::Register { register } => self.frame.register(register),
            Operation::CallFrameCFA => self.frame.caller_sp,
            _ => None,
        }
    }

    fn variable(&self, entry: &Entry) -> Option<Variable> {
        let (function, unit) = (self.function?, self.unit);
        let name = text(unit, entry, gimli::DW_AT_name)?;
        let shape =
            inherited(unit, entry, gimli::DW_AT_type, 0, &|unit, ty| follow(unit, ty, &|u, ty| shape(u, ty, 0)))?;
        let extent = match (self.location(entry).map(|expression| self.evaluate(expression)), shape.size) {
            (Some(Home::Stack(start)), Some(size)) => Some(start..start.checked_add(size)?),
            (Some(Home::Unknown), _) | (Some(Home::Stack(_)) | None, None) if shape.is_aggregate => None,
            _ => return None,
        };
        let line = inherited(unit, entry, gimli::DW_AT_decl_line, 0, &|_, line| line.udata_value()?.try_into().ok());
        let file = inherited(unit, entry, gimli::DW_AT_decl_file, 0, &file_name);
        let declaration = Place { function: Some(function.into()), file, line, column: None };
        Some(Variable { name, declaration, extent })
    }

    fn location(&self, variable: &Entry) -> Option<Expression<Reader>> {
        let location = variable.attr_value(gimli::DW_AT_location)?;
        location.exprloc_value().or_else(|| {
            let mut list = self.unit.attr_locations(location).ok()??;
            let mut entries = std::iter::from_fn(|| list.next().ok()?);
            entries.find(|entry| (entry.range.begin..entry.range.end).contains(&self.frame.pc)).map(|entry| entry.data)
        })
    }

    fn evaluate(&self, expression: Expression<Reader>) -> Home {
        let mut evaluation = expression.evaluation(self.unit.encoding());
        evaluation.set_max_iterations(DEEPEST);
        let mut state = evaluation.evaluate().ok();
        loop {
            state = match state {
                Some(EvaluationResult::Complete) => break,
                Some(EvaluationResult::RequiresFrameBase) => {
                    self.base.and_then(|base| evaluation.resume_with_frame_base(base).ok())
                }
                Some(EvaluationResult::RequiresRegister { register, .. }) => (self.frame.register(register))
                    .and_then(|value| evaluation.resume_with_register(Value::Generic(value)).ok()),
                Some(
                    EvaluationResult::RequiresRelocatedAddress(_)
                    | EvaluationResult::RequiresIndexedAddress { .. }
                    | EvaluationResult::RequiresTls(_),
                ) => return Home::Elsewhere,
                _ => return Home::Unknown,
            };
        }
        match evaluation.result()[..] {
            [Piece { location: Location::Address { address }, size_in_bits: None, .. }] => Home::Stack(address),
            _ => Home::Elsewhere,
        }
    }
}

enum Home {
    Stack(u64),
    Elsewhere,
    Unknown,
}

struct Shape {
    size: Option<u64>,
    is_aggregate: bool,
}

fn shape(unit: Unit, ty: &Entry, depth: u32) -> Option<Shape> {
    let size = ty.attr_value(gimli::DW_AT_byte_size).and_then(|size| size.udata_value());
    let inner = || {
        let inner = ty.attr_value(gimli::DW_AT_type).filter(|_| depth < DEEPEST)?;
        follow(unit, inner, &|unit, ty| shape(unit, ty, depth + 1))
    };
    match ty.tag() {
        gimli::DW_TAG_array_type => {
            Some(Shape { size: size.or_else(|| inner()?.size?.checked_mul(elements(unit, ty)?)), is_aggregate: true })
        }
        gimli::DW_TAG_structure_type | gimli::DW_TAG_class_type | gimli::DW_TAG_union_type => {
            Some(Shape { size, is_aggregate: true })
        }
        gimli::DW_TAG_pointer_type | gimli::DW_TAG_reference_type | gimli::DW_TAG_rvalue_reference_type => {
            Some(Shape { size: size.or(Some(8)), is_aggregate: false })
        }
        gimli::DW_TAG_typedef
        | gimli::DW_TAG_const_type
        | gimli::DW_TAG_volatile_type
        | gimli::DW_TAG_restrict_type
        | gimli::DW_TAG_atomic_type => inner(),
        _ => Some(Shape { size, is_aggregate: false }),
    }
}

fn elements(unit: Unit, array: &Entry) -> Option<u64> {
    let mut tree = unit.entries_tree(Some(array.offset())).ok()?;
    let (mut dimensions, mut elements) = (tree.root().ok()?.children(), 1u64);
    while let Some(dimension) = dimensions.next().ok()? {
        let number = |name| dimension.entry().attr_value(name)?.udata_value();
        let count = number(gimli::DW_AT_count).or_else(|| number(gimli::DW_AT_upper_bound)?.checked_add(1))?;
        elements = elements.checked_mul(count)?;
    }
    Some(elements)
}

/// Reads the entry that a reference names, which may be in another unit.
fn follow<T>(unit: Unit, reference: AttributeValue<Reader>, read: &dyn Fn(Unit, &Entry) -> Option<T>) -> Option<T> {
    match reference {
        AttributeValue::UnitRef(offset) => read(unit, &unit.entry(offset).ok()?),
        AttributeValue::DebugInfoRef(offset) => {
            let mut headers = unit.dwarf.units();
            let mut headers = std::iter::from_fn(|| headers.next().ok()?);
            let (offset, header) = headers.find_map(|header| Some((offset.to_unit_offset(&header)?, header)))?;
            let other = unit.dwarf.unit(header).ok()?;
            read(other.unit_ref(unit.dwarf), &other.entry(offset).ok()?)
        }
        _ => None,
    }
}

/// Reads an attribute of an entry, or of the declaration or the inlined original that it stands for.
fn inherited<T>(
    unit: Unit,
    entry: &Entry,
    name: DwAt,
    depth: u32,
    read: &dyn Fn(Unit, AttributeValue<Reader>) -> Option<T>,
) -> Option<T> {
    if let Some(value) = entry.attr_value(name) {
        return read(unit, value);
    }
    let origin = entry.attr_value(gimli::DW_AT_abstract_origin).or(entry.attr_value(gimli::DW_AT_specification));
    follow(unit, origin.filter(|_| depth < DEEPEST)?, &|unit, entry| inherited(unit, entry, name, depth + 1, read))
}

fn text(unit: Unit, entry: &Entry, name: DwAt) -> Option<String> {
    inherited(unit, entry, name, 0, &string)
}

fn string(unit: Unit, value: AttributeValue<Reader>) -> Option<String> {
    Some(unit.attr_string(value).ok()?.to_string_lossy().ok()?.into_owned())
}

fn file_name(unit: Unit, index: AttributeValue<Reader>) -> Option<PathBuf> {
    let AttributeValue::FileIndex(index) = index else { return None };
    let header = unit.line_program.as_ref()?.header();
    let file = header.file(index)?;
    let root = unit.comp_dir.as_ref().and_then(|folder| folder.to_string_lossy().ok()).unwrap_or_default();
    let folder = file.directory(header).and_then(|folder| string(unit, folder)).unwrap_or_default();
    Some([&*root, &folder, &string(unit, file.path_name())?].into_iter().collect())
}
