//! The module, joined with its classification.

use crate::ir::{Function, Module, Opcode, Value};
use crate::{Error, Options};
use colorstack_format::{self as reports, Classification};

/// What each pass works on.
pub struct Program<'a> {
    pub module: Module<'a>,
    pub classification: &'a Classification,
    pub options: Options,
    /// The functions that had a body in the input, in order.
    pub bodies: Vec<Body<'a>>,
}

pub struct Body<'a> {
    pub function: Function<'a>,
    pub classified: &'a reports::Function,
    /// The input's instructions by the classification's numbers, whatever has been inserted since.
    pub instructions: Vec<Value<'a>>,
}

impl<'a> Program<'a> {
    /// Checks that each number in the classification names an instruction of the right kind.
    pub fn new(module: Module<'a>, classification: &'a Classification, options: Options) -> Result<Self, Error> {
        let functions: Vec<_> = module.functions().into_iter().filter(|function| function.has_body()).collect();
        if functions.len() != classification.functions.len() {
            let (listed, defined) = (classification.functions.len(), functions.len());
            return Err(Error::Edited(format!("it lists {listed} functions, and the module defines {defined}")));
        }
        let bodies = functions.into_iter().zip(&classification.functions).map(|(function, classified)| {
            let body = Body { function, classified, instructions: function.instructions() };
            match body.misfit() {
                Some(misfit) => Err(Error::Edited(format!("in `{}`, {misfit}", function.name()))),
                None => Ok(body),
            }
        });
        Ok(Self { module, classification, options, bodies: bodies.collect::<Result<_, _>>()? })
    }

    /// The calls through a pointer that may go to `function`.
    pub(crate) fn indirect_calls_of(&self, function: Function<'a>) -> Vec<Value<'a>> {
        if !is_address_taken(function) {
            return Vec::new();
        }
        let instructions = self.bodies.iter().flat_map(|body| body.function.instructions());
        instructions.filter(|&it| is_indirect_call(it) && it.called_type() == function.ty()).collect()
    }
}

impl<'a> Body<'a> {
    pub fn instruction(&self, number: u32) -> Value<'a> {
        self.instructions[number as usize]
    }

    /// Each `alloca` of the input, with its verdict.
    pub fn allocations(&self) -> impl Iterator<Item = (Value<'a>, &'a reports::Allocation)> {
        self.classified.allocations.iter().map(|allocation| (self.instruction(allocation.instruction), allocation))
    }

    fn misfit(&self) -> Option<&'static str> {
        let trust = &self.classified.trust;
        let holds = |number: u32, test: &dyn Fn(Value<'a>) -> bool| {
            self.instructions.get(number as usize).is_some_and(|&i| test(i))
        };
        let is_pointer_operand =
            |number, operand| holds(number, &|i| operand < i.operand_count() && i.operand(operand).ty().is_pointer());
        let is_word = |it: &reports::Sink| {
            let can_leave = |i: Value| i.is(Opcode::LLVMRet) || i.is_call();
            let (operand, _) = it.word();
            holds(it.instruction, &|i| {
                can_leave(i) && operand < i.operand_count() && !i.operand(operand).ty().is_pointer()
            })
        };
        let is_copy = |i: Value| i.calls_intrinsic("llvm.memcpy") || i.calls_intrinsic("llvm.memmove");
        let allocas = (0..).zip(&self.instructions).filter(|(_, i)| i.is(Opcode::LLVMAlloca)).map(|(number, _)| number);
        let parameters = self.function.parameters();
        let checks = [
            (self.classified.name == self.function.name(), "the name differs"),
            (allocas.eq(self.classified.allocations.iter().map(|a| a.instruction)), "the allocations differ"),
            (
                trust
                    .parameters
                    .iter()
                    .all(|&index| parameters.get(index as usize).is_some_and(|p| p.ty().is_pointer())),
                "a trusted parameter is no pointer",
            ),
            (
                trust.sources.iter().all(|source| {
                    holds(source.instruction, &|i| match source.when {
                        reports::SourceCondition::Always => i.ty().is_pointer(),
                        reports::SourceCondition::SlotTag => i.is(Opcode::LLVMLoad) || is_copy(i),
                        reports::SourceCondition::Arguments => i.ty().is_pointer() || i.is_call() && !i.ty().is_void(),
                    })
                }),
                "a source is of the wrong kind",
            ),
            (
                trust.sinks.iter().all(|it| is_pointer_operand(it.instruction, it.operand) || is_word(it)),
                "a sink is no pointer",
            ),
            (
                trust
                    .read_only_arguments
                    .iter()
                    .all(|argument| is_pointer_operand(argument.instruction, argument.operand)),
                "a read-only argument is no pointer",
            ),
            (trust.internal_calls.iter().all(|&number| holds(number, &Value::is_call)), "an internal call is no call"),
            (
                trust.relied_on.iter().all(|&number| holds(number, &|_| true)),
                "a proof uses an instruction that is not there",
            ),
            (
                trust.guard_probes.iter().all(|&number| holds(number, &Value::is_load_or_store)),
                "a guard probe is no access",
            ),
        ];
        checks.into_iter().find(|(passed, _)| !passed).map(|(_, misfit)| misfit)
    }
}

pub(crate) fn is_address_taken(function: Function) -> bool {
    function.as_value().users().into_iter().any(|user| user.called_function() != Some(function))
}

pub(crate) fn is_indirect_call(value: Value) -> bool {
    value.is_call() && value.called_function().is_none() && !value.callee().is_inline_asm()
}
