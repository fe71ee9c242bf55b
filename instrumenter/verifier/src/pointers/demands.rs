//! What each instruction needs of its operands.

use super::derivations::{Thunk, thunk};
use super::rules::*;
use super::{ACCESS_DISPLACEMENT, SOURCE_DISPLACEMENT, unchecked, vectors};
use crate::body::Id;
use crate::bounds::Bounds;
use crate::program::{Callee, Program};
use crate::records::{self, is_marked};
use crate::{Condition, Violation};
use colorstack_format::Protect;
use colorstack_llvm::ir::Opcode::*;
use colorstack_llvm::ir::{Type, Value};

const FRAME_ADDRESSES: [&str; 6] = [
    "llvm.frameaddress",
    "llvm.stackaddress",
    "llvm.sponentry",
    "llvm.addressofreturnaddress",
    "llvm.eh.dwarf.cfa",
    "llvm.stacksave",
];
/// A longer array is passed in memory, like any data that outside code loads for itself.
const LONGEST_ARRAY: u64 = 64;

/// Gives the number of operands that something is needed of, and the faults that need no rule to be seen.
pub fn state<'a>(facts: &mut Facts, program: &Program<'a>, bounds: &Bounds<'a, '_>) -> (usize, Vec<Violation<'a>>) {
    let mut demands = Demands { facts, program, bounds, at: 0, count: 0, broken: Vec::new() };
    for (id, instruction) in bounds.body.instructions() {
        demands.at = id;
        demands.visit(instruction);
    }
    (demands.count, demands.broken)
}

pub struct Demands<'a, 'b> {
    pub facts: &'b mut Facts,
    pub program: &'b Program<'a>,
    pub bounds: &'b Bounds<'a, 'b>,
    /// The instruction in hand.
    pub at: Id,
    count: usize,
    broken: Vec<Violation<'a>>,
}

impl<'a> Demands<'a, '_> {
    pub fn checks_reads(&self) -> bool {
        self.program.protect == Protect::All
    }

    pub fn address(&mut self, pointer: Value<'a>) {
        self.needs_clean(pointer, ACCESS_DISPLACEMENT, Condition::UnmaskedAddress);
    }

    pub fn needs_clean(&mut self, pointer: Value<'a>, most_displacement: u64, condition: Condition) {
        if let Some(id) = self.pointer(pointer, condition) {
            self.facts.extend([NeedsClean(self.at, id, most_displacement, condition)]);
        }
    }

    /// The id of an operand that must be a pointer.
    pub fn pointer(&mut self, value: Value<'a>, condition: Condition) -> Option<Id> {
        let id = self.bounds.body.id(value).filter(|_| value.ty().is_pointer());
        self.require(id.is_some(), value, condition);
        id
    }

    pub fn require(&mut self, holds: bool, operand: Value<'a>, condition: Condition) {
        self.count += 1;
        if !holds {
            let instruction = self.bounds.body.value(self.at);
            self.broken.push(Violation { origin: Some(operand), ..Violation::at(instruction, condition) });
        }
    }

    /// The operands that a record of this kind lists, when reads go unchecked.
    pub fn read_only_operands(&mut self, instruction: Value<'a>, kind: &str) -> Vec<u32> {
        if self.checks_reads() { Vec::new() } else { self.listed(instruction, kind) }
    }

    /// The same for an operand of the instruction in hand, but for the words that the analyzer vouches for.
    pub fn harmless_operand(&mut self, operand: u32, value: Value<'a>, with_integers: bool) {
        let (ty, exempt) = (value.ty(), records::exempt_words(self.bounds.body.value(self.at), operand));
        if exempt.is_empty() || !ty.is_array() && ty.int_width() != Some(64) {
            return self.harmless(value, with_integers);
        }
        for place in (0..if ty.is_array() { ty.length() as u32 } else { 1 }).filter(|place| !exempt.contains(place)) {
            match part(value, place).filter(|_| ty.is_array()) {
                Some(word) => self.harmless(word, with_integers),
                None => self.require(!with_integers, value, Condition::UnmaskedForOutside),
            }
        }
    }

    /// Outside code may take any pointer in `value` for an address, and perhaps any `i64`.
    pub fn harmless(&mut self, value: Value<'a>, with_integers: bool) {
        const BROKEN: Condition = Condition::UnmaskedForOutside;
        let ty = value.ty();
        if !holds_addresses(ty, with_integers) || value.is_zero() || vectors::is_masked(value) {
        } else if ty.is_pointer() {
            let id = self.pointer(value, BROKEN);
            self.facts.extend(id.map(|id| NeedsHarmless(self.at, id, ACCESS_DISPLACEMENT)));
        } else if ty.int_width().is_some() {
            self.require(self.is_harmless_integer(value), value, BROKEN);
        } else {
            for (part_type, index) in part_types(ty).into_iter().zip(0..) {
                match part(value, index).filter(|_| !ty.is_scalable() || !ty.is_vector()) {
                    Some(part) => self.harmless(part, with_integers),
                    None => self.require(!holds_addresses(part_type, with_integers), value, BROKEN),
                }
            }
        }
    }

    fn is_harmless_integer(&self, value: Value<'a>) -> bool {
        match value.opcode() {
            _ if value.is_constant() || thunk(value) == Some((Thunk::Sift, None)) => true,
            // A wider one is put together from sifted words.
            _ if value.ty().bits() > 64 => is_made_of_words(value, &|word| self.is_harmless_integer(word)),
            _ => self.bounds.of(value).magnitude() <= ACCESS_DISPLACEMENT,
        }
    }

    fn visit(&mut self, instruction: Value<'a>) {
        let read_only = self.read_only_operands(instruction, "colorstack.sink.read-only");
        for operand in self.listed(instruction, "colorstack.sink") {
            // A parameter's claim says what its argument needs.
            let has_claim = instruction.is_call()
                && matches!(self.program.callee(instruction), Callee::Checked(it) if operand < it.ty().parameter_count());
            if !has_claim && !read_only.contains(&operand) {
                self.needs_clean(instruction.operand(operand), SOURCE_DISPLACEMENT, Condition::UnmaskedSink);
            }
        }
        if unchecked::suspends_too_much(instruction) {
            self.broken.push(Violation::at(instruction, Condition::UnmaskedAddress));
        }
        match instruction.opcode() {
            Some(LLVMLoad) if records::source(instruction).is_some() => self.address(instruction.operand(0)),
            Some(LLVMLoad) if self.checks_reads() && !is_frame_address(instruction.operand(0)) => {
                self.address(instruction.operand(0))
            }
            Some(LLVMAtomicRMW | LLVMAtomicCmpXchg | LLVMVAArg) => self.address(instruction.operand(0)),
            Some(LLVMStore) => self.address(instruction.operand(1)),
            Some(LLVMRet) if instruction.operand_count() == 1 => self.visit_result(instruction, read_only.is_empty()),
            _ if instruction.is_call() => self.visit_call(instruction, &read_only),
            _ => {}
        }
    }

    fn visit_result(&mut self, ret: Value<'a>, may_be_written: bool) {
        let (function, result) = (self.bounds.body.function, ret.operand(0));
        if may_be_written && result.ty().is_pointer() && self.program.trusted_results.contains(&function) {
            self.needs_clean(result, SOURCE_DISPLACEMENT, Condition::UnmaskedSink);
        }
        if is_marked(function, "colorstack.returns-outside") || is_marked(function, "colorstack.outside") {
            self.visit_outside_result(result, records::results(function).as_deref());
        }
    }

    fn visit_outside_result(&mut self, result: Value<'a>, results: Option<&str>) {
        let (with_integers, is_pointer) = (results == Some("words"), result.ty().is_pointer());
        let is_passed_on = |value: Value<'a>| {
            value.is_call()
                && match self.program.callee(value) {
                    Callee::Checked(callee) => records::results(callee)
                        .is_some_and(|it| is_pointer || it == "words" || !with_integers && it.is_empty()),
                    Callee::Outside | Callee::Runtime => true,
                    _ => value.is_must_tail(),
                }
        };
        if results == Some("wrapped") && !is_pointer {
            return;
        }
        let ends = if is_pointer { Vec::new() } else { self.bounds.body.behind_phis(result) };
        let mut parts = if ends.iter().copied().any(is_passed_on) { ends } else { vec![result] };
        parts.retain(|&part| !is_passed_on(part));
        parts.into_iter().for_each(|part| self.harmless_operand(0, part, with_integers));
    }

    fn listed(&mut self, instruction: Value<'a>, kind: &str) -> Vec<u32> {
        records::operands(instruction, kind).unwrap_or_else(|| {
            self.broken.push(Violation::at(instruction, Condition::BadRecord));
            Vec::new()
        })
    }
}

/// Such an address is only good for reading.
pub fn is_frame_address(pointer: Value) -> bool {
    let base = std::iter::successors(Some(pointer), |it| it.is(LLVMGetElementPtr).then(|| it.operand(0)));
    // Looking further back for every load would be quadratic.
    base.take(32).last().is_some_and(|base| FRAME_ADDRESSES.iter().any(|name| base.calls_intrinsic(name)))
}

fn holds_addresses(ty: Type, with_integers: bool) -> bool {
    if ty.is_struct() {
        ty.fields().into_iter().any(|field| holds_addresses(field, with_integers))
    } else if ty.is_array() {
        ty.length() <= LONGEST_ARRAY && holds_addresses(ty.element(), with_integers)
    } else {
        ty.scalar().is_pointer() || with_integers && ty.int_width().is_some_and(|width| width >= 64)
    }
}

/// Matches `zext(low) << 0 | zext(high) << 64`, and so on.
fn is_made_of_words<'a>(value: Value<'a>, is_harmless: &dyn Fn(Value<'a>) -> bool) -> bool {
    match value.opcode() {
        Some(LLVMOr) => {
            let start = |it: Value| it.is(LLVMShl).then(|| it.operand(1).constant_lanes()).flatten();
            start(value.operand(0)) < start(value.operand(1))
                && value.operands().all(|it| is_made_of_words(it, is_harmless))
        }
        Some(LLVMShl) => {
            let (word, start) = (value.operand(0), value.operand(1).constant_lanes());
            start.is_some_and(|it| it[0] % 64 == 0) && word.is(LLVMZExt) && is_harmless(word.operand(0))
        }
        _ => false,
    }
}

fn part_types(ty: Type) -> Vec<Type> {
    if ty.is_struct() { ty.fields() } else { vec![ty.element(); ty.length() as usize] }
}

/// What was last put at `index` of an aggregate or a vector.
fn part(mut whole: Value<'_>, index: u32) -> Option<Value<'_>> {
    while whole.is_instruction() {
        let path = match whole.opcode()? {
            LLVMInsertValue => whole.inserted_at(),
            LLVMInsertElement => vec![whole.operand(2).as_int()?.try_into().ok()?],
            _ => return None,
        };
        if path[0] == index {
            return (path.len() == 1).then(|| whole.operand(1));
        }
        whole = whole.operand(0);
    }
    whole.constant_element(index)
}
