//! What a call needs of its arguments.

use super::demands::{Demands, is_frame_address};
use super::derivations::thunk;
use super::lengths::{self, Block};
use super::rules::*;
use super::vectors;
use crate::Condition;
use crate::frames::Tagging;
use crate::program::Callee;
use crate::records::{self, Claim, is_marked};
use colorstack_llvm::ir::Opcode::{LLVMICmp, LLVMSelect};
use colorstack_llvm::ir::{AttributePlace, Function, Predicate, Value};
use std::iter::successors;

/// Families of intrinsics that make no checked access through their pointers. Every other one is held to make some.
const NO_ACCESS: &str = "annotation assume eh.typeid.for experimental.stackmap invariant is.constant \
    launder.invariant.group lifetime localescape objectsize prefetch ptr.annotation ptrauth ptrmask public.type.test \
    ssa.copy stackprotector stackrestore strip.invariant.group threadlocal.address type va_end var.annotation \
    fake.use loop.dependence aarch64.prefetch aarch64.range.prefetch aarch64.sve.prf";
/// The program's own use of MTE, which is taken on trust.
const MEMORY_TAGGING: &str = "addg gmi irg ldg mops.memset.tag settag stg subp tagp";

impl<'a> Demands<'a, '_> {
    /// `read_only` are the sinks that need no sanitising in this mode.
    pub fn visit_call(&mut self, call: Value<'a>, read_only: &[u32]) {
        if thunk(call).is_some() || Tagging::of(call).is_some() {
            return;
        }
        let callee = self.program.callee(call);
        let block =
            lengths::block(call).filter(|_| matches!(callee, Callee::Intrinsic | Callee::Outside | Callee::Runtime));
        if matches!(callee, Callee::Intrinsic)
            && block.as_ref().is_some_and(|block| call.operand(block.length).is_zero())
        {
            return;
        }
        let only_read = self.read_only_operands(call, "colorstack.reads");
        for (argument, index) in call.operands().zip(0..call.argument_count()) {
            if call.call_has_attribute(AttributePlace::Parameter(index), "byval") {
                if self.checks_reads() {
                    self.address(argument);
                }
                continue;
            }
            match callee {
                Callee::Checked(_) | Callee::Indirect => {}
                Callee::Intrinsic => self.visit_intrinsic_argument(call, index),
                Callee::Assembly if call.callee().assembly_template().trim().is_empty() => {}
                Callee::Assembly => self.harmless_operand(index, argument, is_address_in_assembly(call, index)),
                Callee::Outside | Callee::Runtime if only_read.contains(&index) => {}
                // A block may be written from its far end, which a sifted pointer does not bear.
                Callee::Outside | Callee::Runtime if block.as_ref().is_some_and(|it| it.pointers.contains(&index)) => {
                    self.address(argument)
                }
                Callee::Outside if call.called_function().is_some_and(|it| records::resumes(it, index)) => {}
                Callee::Outside if lengths::is_bounded(self.bounds, argument) => {}
                Callee::Outside => self.harmless_operand(index, unless_resumed(call, index), !is_number(call, index)),
                Callee::Runtime if is_frame_address(argument) => {}
                Callee::Runtime => self.harmless(argument, false),
            }
        }
        if let Callee::Checked(function) = callee {
            let indices = (0..function.ty().parameter_count()).filter(|index| !read_only.contains(index));
            indices.for_each(|index| self.meet_claim(call, function, index));
        }
        if let Some(block) = block {
            self.visit_length(call, &block);
        }
        if matches!(callee, Callee::Outside) && call.called_function().is_none() && !call.callee().is_ifunc() {
            let unbounded = self.program.taken_with_lengths.iter().find(|&&it| lengths::reaches_unbounded(call, it));
            self.require(unbounded.is_none(), unbounded.map_or(call, |it| it.as_value()), Condition::UnboundedLength);
        }
    }

    fn meet_claim(&mut self, call: Value<'a>, callee: Function<'a>, index: u32) {
        const BROKEN: Condition = Condition::UnmetClaim;
        let Some(claim) = records::claim(callee, index) else { return };
        if index >= call.argument_count() {
            return self.require(false, callee.as_value(), BROKEN);
        }
        let Some(id) = self.pointer(call.operand(index), BROKEN) else { return };
        match claim {
            Claim::Trusted(displacement) => self.facts.extend([NeedsClean(self.at, id, displacement, BROKEN)]),
            Claim::Plain(displacement) => {
                self.facts.extend([NeedsClean(self.at, id, displacement, BROKEN)]);
                self.facts.extend([NeedsUnprotected(self.at, id)]);
            }
        }
    }

    fn visit_intrinsic_argument(&mut self, call: Value<'a>, index: u32) {
        let (argument, Some(intrinsic)) = (call.operand(index), call.called_function()) else { return };
        let name = intrinsic.name();
        let is_among = |prefix, names: &str| {
            name.strip_prefix(prefix).is_some_and(|name| names.split(' ').any(|family| name.starts_with(family)))
        };
        let is_gathering = name.contains(".gather") || name.contains(".scatter") || name.contains(".histogram");
        if !argument.ty().is_pointer() && !is_gathering
            || is_among("llvm.", NO_ACCESS)
            || is_among("llvm.aarch64.", MEMORY_TAGGING)
        {
            return;
        }
        let only_reads =
            intrinsic.only_reads_memory() || intrinsic.has_attribute(AttributePlace::Parameter(index), "readonly");
        if only_reads && !self.checks_reads() && records::source(call).is_none() {
            return;
        }
        if argument.ty().is_pointer() {
            self.address(argument);
            self.require(!name.contains(".strided.") && !name.contains(".matrix."), argument, Condition::ReachesTag);
        } else if let Some(is_masked) = vectors::check_addresses(self.bounds, call, index) {
            self.require(is_masked, argument, Condition::UnmaskedAddress);
        }
    }

    /// A long block is in order when the analyzer has proven it for every pointer.
    fn visit_length(&mut self, call: Value<'a>, block: &Block) {
        if block.is_short(self.bounds, call) {
            return;
        }
        for &index in &block.pointers {
            let id = self.pointer(call.operand(index), Condition::UnboundedLength);
            self.facts.extend(id.map(|id| NeedsRooted(self.at, id, Condition::UnboundedLength)));
        }
    }
}

/// What an indirect call passes when it does not find a function that makes this argument its stack pointer.
fn unless_resumed(call: Value<'_>, index: u32) -> Value<'_> {
    let is_callee =
        |value| successors(Some(call.callee()), |it| it.is(LLVMSelect).then(|| it.operand(2))).any(|it| it == value);
    let finds_one = |test: Value<'_>| {
        test.is(LLVMICmp)
            && test.predicate() == Predicate::LLVMIntEQ
            && test.operand(1).as_function().is_some_and(|it| records::resumes(it, index))
    };
    let mut argument = call.operand(index);
    while argument.is(LLVMSelect) && finds_one(argument.operand(0)) && is_callee(argument.operand(0).operand(0)) {
        argument = argument.operand(2);
    }
    argument
}

/// Whether a model vouches for an integer argument: a named one of a prototype, or one for a constant format to print.
fn is_number(call: Value, index: u32) -> bool {
    let modelled = call.called_function().filter(|&it| is_marked(it, "colorstack.modelled"));
    modelled.filter(|it| it.ty() == call.called_type()).is_some_and(|function| {
        let named = function.ty().parameter_count();
        let has_constant_format = || named > 0 && call.operand(named - 1).constant_text().is_some();
        index < named || !function.name().contains("scanf") && has_constant_format()
    })
}

/// Whether an integer argument goes to the kernel, or stands in an address. One in a fixed register may stand in any.
fn is_address_in_assembly(call: Value, argument: u32) -> bool {
    let (template, constraints) =
        (call.callee().assembly_template().to_lowercase(), call.callee().assembly_constraints());
    let takes_argument = |constraint: &str| !constraint.starts_with(['=', '~', '!']) || constraint.contains('*');
    let mut numbered = constraints.split(',').zip(0_u32..).filter(|(constraint, _)| takes_argument(constraint));
    let Some((constraint, number)) = numbered.nth(argument as usize) else { return true };
    let names: Vec<_> = constraint.split(['|', '%']).map(|it| it.parse().ok()).chain([Some(number)]).collect();
    let mut addresses = template.split('[').skip(1).map(|rest| rest.split_once(']').map_or(rest, |(inside, _)| inside));
    let mut own = constraints.split(',').zip(0_u32..).filter(|&(_, place)| names.contains(&Some(place)));
    template.contains("svc")
        || template.contains("zva")
        || own.any(|(constraint, _)| constraint.ends_with('}')) && (template.contains('[') || template.contains(":a}"))
        || names.iter().flatten().any(|name| template.contains(&format!("${{{name}:a}}")))
        || addresses.any(|address| {
            address.split('$').skip(1).any(|operand| {
                let digits: String = operand.trim_start_matches('{').chars().take_while(char::is_ascii_digit).collect();
                digits.parse().is_ok_and(|used: u32| names.contains(&Some(used)))
            })
        })
}
