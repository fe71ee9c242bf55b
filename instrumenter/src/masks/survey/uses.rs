//! Every operand that must not be forged, and what may be done to it.

use super::callers::{Callee, Callers, Results};
use super::flow::Point;
use super::pointers::{PointerId, Pointers};
use super::setjmp;
use super::words::{self, Exempt};
use crate::Protect;
use crate::ir::Opcode::*;
use crate::ir::{AttributePlace, Value};
use crate::masks::library::intrinsics::{self, Lanes};
use crate::masks::library::models::{Extents, Length};
use crate::masks::prepare::frame_addresses;
use crate::program::Program;
use colorstack_format::Sink;
use rustc_hash::{FxHashMap, FxHashSet};

/// A use of a scalar pointer.
#[derive(Clone, Copy)]
pub struct Use<'a> {
    pub at: Point<'a>,
    pub operand: u32,
    pub pointer: PointerId,
    pub need: Need,
    /// It is compared with another address or with null, so a valid one must keep its whole top byte.
    pub is_exact: bool,
    /// The body and the parameter that receive it.
    pub parameter: Option<(usize, usize)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// The value is used as it is.
    Nothing,
    /// A read that may stay unmasked, but works as well on a clean address.
    Optional,
    Address,

    Sink {
        is_observed: bool,
    },
    /// An argument for a parameter that is never looked at: its masked copy, if the callee then needs no mask.
    Promoted,
    Outside,
}

/// An operand that is no scalar pointer, but can carry or make an address.
#[derive(Clone, Copy)]
pub struct NonPointerUse<'a> {
    pub instruction: Value<'a>,
    pub operand: u32,
    pub kind: NonPointerKind,
}

#[derive(Clone, Copy)]
pub enum NonPointerKind {
    AddressVector,
    Lanes(Lanes),
    Length(Length),
    /// An aggregate, a vector or an integer for outside code.
    Outside {
        with_integers: bool,
        exempt: Exempt,
    },
}

pub fn find<'a>(
    program: &Program<'a>,
    callers: &Callers<'a>,
    index: usize,
    pointers: &Pointers<'a>,
    points: &[Point<'a>],
) -> (Vec<Use<'a>>, Vec<NonPointerUse<'a>>) {
    let body = &program.bodies[index];
    let trust = &body.classified.trust;
    let mut exempt: FxHashMap<_, Exempt> = FxHashMap::default();
    for sink in &trust.sinks {
        let (operand, place) = sink.word();
        let words = exempt.entry((body.instruction(sink.instruction), operand)).or_default();
        *words = words.with(place);
    }
    let mut finder = Finder {
        exempt,
        program,
        callers,
        pointers,
        index,
        sinks: trust.sinks.iter().map(|sink| ((body.instruction(sink.instruction), sink.operand), *sink)).collect(),
        sources: trust.sources.iter().map(|source| body.instruction(source.instruction)).collect(),
        read_only: trust.read_only_arguments.iter().map(|it| (body.instruction(it.instruction), it.operand)).collect(),
        uses: Vec::new(),
        non_pointer_uses: Vec::new(),
    };
    points.iter().for_each(|&at| finder.visit(at));
    (finder.uses, finder.non_pointer_uses)
}

struct Finder<'a, 'body> {
    program: &'body Program<'a>,
    callers: &'body Callers<'a>,
    pointers: &'body Pointers<'a>,
    index: usize,
    sinks: FxHashMap<(Value<'a>, u32), Sink>,
    exempt: FxHashMap<(Value<'a>, u32), Exempt>,
    sources: FxHashSet<Value<'a>>,
    read_only: FxHashSet<(Value<'a>, u32)>,
    uses: Vec<Use<'a>>,
    non_pointer_uses: Vec<NonPointerUse<'a>>,
}

impl<'a> Finder<'a, '_> {
    fn visit(&mut self, at: Point<'a>) {
        let instruction = at.instruction;
        let opcode = instruction.opcode().expect("an instruction");
        if instruction.is_call() {
            return self.visit_call(at);
        }
        for operand in
            (0..instruction.operand_count()).filter(|&operand| instruction.operand(operand).ty().is_pointer())
        {
            let need = match (opcode, operand) {
                (LLVMLoad, _) if frame_addresses::is_frame_address(instruction.operand(0)) => Need::Nothing,
                (LLVMLoad, _) if !self.sources.contains(&instruction) => self.read(),
                (LLVMLoad | LLVMAtomicRMW | LLVMAtomicCmpXchg | LLVMVAArg, 0) | (LLVMStore, 1) => Need::Address,
                (LLVMRet, _) if self.is_outside_result(instruction) => Need::Outside,
                _ => Need::Nothing,
            };
            self.add(at, operand, need, None);
        }
        if opcode == LLVMRet && instruction.operand_count() == 1 && !instruction.operand(0).ty().is_pointer() {
            self.visit_result(instruction);
        }
    }

    /// Results that meet in a phi are sifted each by itself, so that tail calls among them stay.
    fn visit_result(&mut self, ret: Value<'a>) {
        let (exposure, result) = (self.callers.exposures[self.index], ret.operand(0));
        let is_forwarded = |value| self.callers.forwards_result(self.index, value);
        if !exposure.returns_outside || exposure.results == Results::Wrapped || is_forwarded(result) {
            return;
        }
        let with_integers = exposure.results == Results::Sifted;
        let is_split = result.is(LLVMPHI)
            && result.has_one_use()
            && result.operands().any(is_forwarded)
            && !result.operands().any(Value::is_terminator);
        if !is_split {
            return self.add_outgoing(ret, 0, with_integers);
        }
        for operand in (0..result.operand_count()).filter(|&it| !is_forwarded(result.operand(it))).collect::<Vec<_>>() {
            self.add_outgoing(result, operand, with_integers);
        }
    }

    fn visit_call(&mut self, at: Point<'a>) {
        let call = at.instruction;
        let callee = self.callers.callee(call);
        let arguments: Vec<_> = call.operands().take(call.argument_count() as usize).collect();
        let function = call.called_function().filter(|_| matches!(callee, Callee::Intrinsic | Callee::Outside));
        let extents = function.map(|it| self.callers.library.extents(it, &arguments)).unwrap_or_default();
        let mut lengths: Vec<_> = extents.iter().filter_map(|it| it.length).collect();
        lengths.dedup();
        for (argument, operand) in arguments.into_iter().zip(0..) {
            if argument.ty().is_pointer() {
                self.visit_argument(at, callee, operand, &extents);
            } else if callee == Callee::Outside && lengths.iter().all(|length| length.operand != operand) {
                self.add_outgoing(call, operand, !self.callers.takes_as_number(call, operand));
            } else if callee == Callee::Assembly && !call.callee().assembly_template().trim().is_empty() {
                self.add_outgoing(call, operand, may_be_address_in_assembly(call, operand));
            }
        }
        for length in lengths {
            self.non_pointer_uses.push(NonPointerUse {
                instruction: call,
                operand: length.operand,
                kind: NonPointerKind::Length(length),
            });
        }
        if callee == Callee::Intrinsic && intrinsics::accesses_memory(call) {
            let lanes = intrinsics::lanes(call).map(|lanes| (lanes.vector, NonPointerKind::Lanes(lanes)));
            let vector = lanes.or_else(|| Some((intrinsics::address_vector(call)?, NonPointerKind::AddressVector)));
            if let Some((operand, kind)) =
                vector.filter(|&(operand, _)| self.masks_reads() || !intrinsics::only_reads(call, operand))
            {
                self.non_pointer_uses.push(NonPointerUse { instruction: call, operand, kind });
            }
        }
    }

    fn visit_argument(&mut self, at: Point<'a>, callee: Callee, operand: u32, extents: &[Extents]) {
        let call = at.instruction;
        if call.call_has_attribute(AttributePlace::Parameter(operand), "byval") {
            return self.add(at, operand, self.read(), None);
        }
        let need = match callee {
            Callee::Body(index) if operand < call.called_type().parameter_count() => {
                let is_trusted = self.program.bodies[index].classified.trust.parameters.contains(&operand);
                let is_listed = self.sinks.contains_key(&(call, operand));
                let need = if is_trusted && !is_listed { Need::Sink { is_observed: true } } else { Need::Nothing };
                return self.add(at, operand, need, Some((index, operand as usize)));
            }
            Callee::Body(_) | Callee::Internal => Need::Nothing,
            Callee::Intrinsic if !intrinsics::accesses_memory(call) => Need::Nothing,
            Callee::Intrinsic if call.calls_intrinsic("llvm.load.relative") && !self.masks_reads() => Need::Nothing,
            Callee::Intrinsic if intrinsics::only_reads(call, operand) && !self.sources.contains(&call) => self.read(),
            Callee::Intrinsic => Need::Address,
            Callee::Assembly if setjmp::is_pin(call) => Need::Sink { is_observed: true },
            Callee::Assembly if call.callee().assembly_template().trim().is_empty() => Need::Nothing,
            Callee::Assembly if call.call_has_attribute(AttributePlace::Parameter(operand), "elementtype") => {
                Need::Address
            }
            Callee::Outside if !self.masks_reads() && self.read_only.contains(&(call, operand)) => Need::Nothing,
            // The length could take a value that was merely sifted all the way to a stack.
            Callee::Outside if extents.iter().any(|it| it.pointer == operand) => Need::Address,
            Callee::Outside if intrinsics::dereferences(call, operand) => Need::Address,
            Callee::Assembly | Callee::Outside => Need::Outside,
        };
        self.add(at, operand, need, None);
    }

    /// Records a use, as a sink if the classification has one for it.
    fn add(&mut self, at: Point<'a>, operand: u32, need: Need, parameter: Option<(usize, usize)>) {
        let sink = self.sinks.get(&(at.instruction, operand)).filter(|sink| self.masks_reads() || !sink.read_only);
        let need = match (sink, need) {
            (Some(_), Need::Outside) => Need::Sink { is_observed: true },
            (Some(sink), _) => Need::Sink { is_observed: sink.observed },
            (None, need) => need,
        };
        if need != Need::Nothing || parameter.is_some() {
            let pointer = self.pointers.id(at.instruction.operand(operand));
            let is_exact =
                at.instruction.is_call() && parameter.is_none() && intrinsics::looks_at_addresses(at.instruction);
            self.uses.push(Use { at, operand, pointer, need, is_exact, parameter });
        }
    }

    fn add_outgoing(&mut self, instruction: Value<'a>, operand: u32, with_integers: bool) {
        let ty = instruction.operand(operand).ty();
        if words::carries_addresses(ty, with_integers) {
            // A phi stands for the return that it feeds.
            let sink = if instruction.is(LLVMPHI) { (instruction.users()[0], 0) } else { (instruction, operand) };
            let exempt = self.exempt.get(&sink).copied().unwrap_or_default();
            self.non_pointer_uses.push(NonPointerUse {
                instruction,
                operand,
                kind: NonPointerKind::Outside { with_integers, exempt },
            });
        }
    }

    fn is_outside_result(&self, ret: Value<'a>) -> bool {
        self.callers.exposures[self.index].returns_outside && !self.callers.forwards_result(self.index, ret.operand(0))
    }

    fn masks_reads(&self) -> bool {
        self.program.options.protect == Protect::All
    }

    fn read(&self) -> Need {
        if self.masks_reads() { Need::Address } else { Need::Optional }
    }
}

/// Whether the assembly calls the kernel, zeroes a cache line, or may name this argument between brackets or as `%a0`.
fn may_be_address_in_assembly(call: Value, argument: u32) -> bool {
    let (template, constraints) =
        (call.callee().assembly_template().to_lowercase(), call.callee().assembly_constraints());
    let operands: Vec<_> = constraints.split(',').filter(|it| !it.starts_with('~')).collect();
    let mut arguments = (0..).zip(&operands).filter(|(_, it)| !it.starts_with('=') || it.contains('*'));
    let Some((number, constraint)) = arguments.nth(argument as usize) else { return true };
    // An input that is tied to an output goes by the output's number too.
    let tied = constraint.split('|').filter_map(|it| it.trim_start_matches('%').parse().ok());
    let numbers: Vec<usize> = tied.chain([number]).collect();
    let names_it = |text: &str| {
        let digits =
            |rest: &str| rest.trim_start_matches('{').split(|it: char| !it.is_ascii_digit()).next()?.parse().ok();
        text.split('$').skip(1).filter_map(digits).any(|it: usize| numbers.contains(&it))
    };
    // A fixed register has too many spellings to look for.
    let is_fixed = numbers.iter().any(|&it| operands.get(it).is_some_and(|constraint| constraint.contains('{')));
    !call.operand(argument).is_constant()
        && (["svc", "zva"].iter().any(|it| template.contains(it))
            || is_fixed && (template.contains('[') || template.contains(":a}"))
            || numbers.iter().any(|number| template.contains(&format!("${{{number}:a}}")))
            || template.split('[').skip(1).filter_map(|rest| rest.split(']').next()).any(names_it))
}
