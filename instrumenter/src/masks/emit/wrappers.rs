//! Small functions that stand between the module and outside code, where a call site cannot do the sanitising itself.

use super::binding;
use super::forms::{Forms, Thunk};
use super::non_pointers;
use super::outgoing::{self, Sifter};
use crate::ir::Opcode::LLVMRet;
use crate::ir::{AttributePlace, Function, Predicate, Type, Value};
use crate::masks::survey::callers::{Callee, Callers, Results};
use crate::masks::survey::words;
use crate::program::{Program, is_address_taken, is_indirect_call};
use crate::routines;

/// An indirect call that finds a library function with a length goes to a wrapper that bounds it. Only the call is
/// diverted, so the function's address compares as before.
pub fn bound_indirect_lengths<'a>(forms: &Forms<'a>, program: &Program<'a>, callers: &Callers<'a>) {
    let targets: Vec<_> =
        program.module.functions().into_iter().filter(|&it| !it.has_body() && is_address_taken(it)).collect();
    let instructions = program.bodies.iter().flat_map(|body| &body.instructions).copied();
    let indirect_calls = instructions.filter(|&it| !it.is_erased() && is_indirect_call(it));
    for call in indirect_calls.filter(|&it| callers.callee(it) == Callee::Outside) {
        let arguments: Vec<_> = call.operands().take(call.argument_count() as usize).collect();
        let named = &arguments[..call.called_type().parameter_count() as usize];
        let fitting = targets.iter().filter(|&&target| !callers.library.extents(target, named).is_empty());
        let wrapped = fitting.map(|&target| (target, bounding_wrapper(forms, callers, target, call.called_type())));
        divert(forms, call, call.operand_count() - 1, wrapped);
    }
    // An ifunc's address is not that of the function that it stands for.
    let returns = program.module.ifunc_resolvers().into_iter().flat_map(Function::instructions);
    for ret in returns.filter(|it| it.is(LLVMRet) && it.operand_count() == 1 && it.operand(0).ty().is_pointer()) {
        let fitting = targets.iter().filter(|&&it| !callers.library.extents(it, &it.parameters()).is_empty());
        // The result of a tail call was left as it came.
        if ret.operand(0).is_call() && fitting.clone().next().is_some() {
            ret.set_operand(0, forms.before(ret).thunk(Thunk::Sift, ret.operand(0), None));
        }
        divert(forms, ret, 0, fitting.map(|&target| (target, bounding_wrapper(forms, callers, target, target.ty()))));
    }
}

/// Makes an operand the wrapper whenever it would be the function.
fn divert<'a>(
    forms: &Forms<'a>,
    user: Value<'a>,
    operand: u32,
    wrapped: impl Iterator<Item = (Function<'a>, Function<'a>)>,
) {
    let original = user.operand(operand);
    for (function, wrapper) in wrapped {
        let builder = forms.builder.before(user);
        let is_function = builder.compare(Predicate::LLVMIntEQ, original, function.as_value());
        user.set_operand(operand, builder.select(is_function, wrapper.as_value(), user.operand(operand)));
    }
}

/// Outside code gets the symbol and the address of a wrapper that sifts the integers in the result. Direct calls keep
/// the function itself, and so its exact result.
pub fn sift_results<'a>(forms: &Forms<'a>, program: &Program<'a>, callers: &Callers<'a>) {
    let wrapped = program.bodies.iter().zip(&callers.exposures).filter(|(_, it)| it.results == Results::Wrapped);
    for (body, _) in wrapped {
        let function = body.function;
        let wrapper =
            routines::define(forms.module, &forms.builder, &format!("result.{}", function.name()), function.ty());
        let call = forms.builder.call(function, &wrapper.parameters());
        wrapper.take_convention_from(function, call);
        // An indirect call may check the type that stands before its target, and a profiler is to see one call.
        wrapper.take_metadata_from(function, &["kcfi_type", "func_sanitize"]);
        for hook in ["instrument-function-entry-inlined", "instrument-function-exit-inlined"] {
            wrapper.remove_string_attribute(AttributePlace::Function, hook);
        }
        let given = outgoing::struct_parameters(forms, wrapper);
        let exempt = words::exempt_in_results(body);
        forms.builder.leave(Some(Sifter { with_integers: true, given: &given }.sifted_but(forms, call, exempt)));
        binding::put_in_front(program.module, wrapper, function);
    }
}

/// Its pointers have been sifted, so one that still leads to a stack does so by right.
fn bounding_wrapper<'a>(forms: &Forms<'a>, callers: &Callers<'a>, target: Function<'a>, ty: Type<'a>) -> Function<'a> {
    let name = |number| format!("bounded.{}.{number}", target.name());
    let earlier = (0..).map_while(|it| forms.module.function(&format!("{}{}", routines::PREFIX, name(it))));
    let earlier: Vec<_> = earlier.collect();
    if let Some(&wrapper) = earlier.iter().find(|wrapper| wrapper.ty() == ty) {
        return wrapper;
    }
    let wrapper = routines::define(forms.module, &forms.builder, &name(earlier.len()), ty);
    let call = forms.builder.call_value(ty, target.as_value(), &wrapper.parameters());
    forms.builder.leave((!call.ty().is_void()).then_some(call));
    call.set_must_tail();
    for extents in callers.library.extents(target, &wrapper.parameters()) {
        let admitted = forms.before(call).thunk(Thunk::Admit, call.operand(extents.pointer), None);
        call.set_operand(extents.pointer, admitted);
        extents.length.inspect(|&length| non_pointers::bound(forms, call, length));
    }
    wrapper
}
