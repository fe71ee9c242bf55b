//! Contexts that are stack pointers, such as Boost.Context's.
//!
//! The program keeps them in unprotected memory and masks them like any pointer, which turns the safe tag into `0b0100`.
//! Nothing else has that tag, so it is turned back where a model says that the context is resumed.

use super::forms::Forms;
use crate::ir::Opcode::*;
use crate::ir::{AttributePlace, Function, Predicate, Value};
use crate::masks::survey::callers::Callers;
use crate::masks::tags::PROTECTED_BIT;
use crate::program::Program;

pub fn restore_tags<'a>(forms: &Forms<'a>, program: &Program<'a>, callers: &Callers<'a>) {
    let is_assembly = |it: &Function| !it.has_body() || it.has_attribute(AttributePlace::Function, "naked");
    for function in program.module.functions().into_iter().filter(is_assembly) {
        let Some(operand) = callers.library.resumed_context(function) else { continue };
        function.set_string_attribute(AttributePlace::Function, "colorstack.resumes", &operand.to_string());
        let direct = function.as_value().users().into_iter().filter(|it| it.called_function() == Some(function));
        for call in direct.chain(program.indirect_calls_of(function)).filter(|it| operand < it.argument_count()) {
            let (context, builder) = (call.operand(operand), &forms.before(call).builder);
            let Some(mut restored) = restored(forms, context) else { continue };
            if call.called_function().is_none() {
                let is_function = builder.compare(Predicate::LLVMIntEQ, call.callee(), function.as_value());
                restored = builder.select(is_function, restored, context);
            }
            call.set_operand(operand, restored);
        }
    }
}

fn restored<'a>(forms: &Forms<'a>, context: Value<'a>) -> Option<Value<'a>> {
    let (module, builder, ty) = (forms.module, &forms.builder, context.ty());
    (!context.is_constant() && (ty.is_pointer() || ty.int_width() == Some(64))).then_some(())?;
    let bits = if ty.is_pointer() { builder.to_integer(context) } else { context };
    let lost = builder.binary(LLVMAnd, builder.binary(LLVMShl, bits, module.i64(1)), module.i64(PROTECTED_BIT));
    let whole = builder.binary(LLVMOr, bits, lost);
    Some(if ty.is_pointer() { builder.cast(LLVMIntToPtr, whole, ty) } else { whole })
}
