//! Arguments that lie in protected memory but are reached through unsafe pointers get unsafe copies.

use super::Locals;
use super::tagger::Tagger;
use crate::ir::{Function, Module, Opcode, Type, Value};
use crate::program::{Body, Program};
use crate::routines;
use colorstack_format::layout::GRANULE;
use std::cell::OnceCell;

const GENERAL_REGISTER_BYTES: u64 = 64;
const VECTOR_REGISTER_BYTES: u64 = 128;
const VA_LIST_BYTES: u64 = 32;
/// What a caller that the module cannot see may pass on the stack: the 127 arguments that C promises, and more.
pub const OUTSIDE_STACK_BYTES: u64 = 1024;
/// For the arguments' alignment, and for functions that read an optional argument whether it is there or not.
const SPARE_STACK_BYTES: u64 = 2 * GRANULE;

/// The calls of variadic functions that are not direct, which may reach any that has its address taken.
#[derive(Default)]
pub struct IndirectCalls(OnceCell<u64>);

pub fn copy_by_value<'a>(tagger: &Tagger<'a>, function: Function<'a>, locals: &mut Locals<'a>) {
    let module = tagger.module;
    for (index, parameter) in (0..).zip(function.parameters()).filter(|(_, parameter)| parameter.is_used()) {
        let Some(size) = function.by_value_type(index).and_then(|ty| module.size_of(ty)) else { continue };
        let copy = locals.add_unsafe(tagger, function, size, function.parameter_alignment(index));
        parameter.replace_uses_with(copy);
        let (pointer, bytes) = (copy.ty(), module.i64(size as i64));
        let arguments = [copy, parameter, bytes, module.int_type(1).zero()];
        tagger.builder.after(copy).intrinsic("llvm.memcpy", &[pointer, pointer, bytes.ty()], &arguments);
    }
}

/// `starts` are the function's calls of `llvm.va_start`.
pub fn copy_variadic<'a>(
    tagger: &Tagger<'a>,
    program: &Program<'a>,
    indirect: &IndirectCalls,
    body: &Body<'a>,
    starts: &[Value<'a>],
    locals: &mut Locals<'a>,
) {
    let (module, builder, function) = (tagger.module, &tagger.builder, body.function);
    let number = |value: u64| module.i64(value as i64);
    let first = function.entry().first_insertion_point();
    let original = builder.before(first).alloca(module.int_type(8).array(VA_LIST_BYTES), module.int_type(32).int(1), 8);
    original.set_record("colorstack.safe", Vec::new());
    let start = || builder.intrinsic("llvm.va_start", &[original.ty()], &[original]);

    let register_bytes = GENERAL_REGISTER_BYTES + VECTOR_REGISTER_BYTES;
    let bound = passed_to(program, indirect, function) + SPARE_STACK_BYTES;
    let (copy, stack_bytes) = if body.classified.trust.called_from_outside {
        start();
        let record = builder.intrinsic("llvm.frameaddress", &[original.ty()], &[module.int_type(32).zero()]);
        let arguments = [original, record, number(bound.max(OUTSIDE_STACK_BYTES + SPARE_STACK_BYTES))];
        let bytes = routines::call(module, builder, "stack_argument_bytes", module.int_type(64), &arguments);
        let size = builder.binary(Opcode::LLVMAdd, bytes, number(register_bytes));
        (locals.add_dynamic(builder.alloca(module.int_type(8), size, GRANULE as u32)), bytes)
    } else {
        (locals.add_unsafe(tagger, function, register_bytes + bound, GRANULE), number(bound))
    };
    for &call in starts {
        let list = call.operand(0);
        call.set_operand(0, original);
        let arguments = [list, original, copy, stack_bytes];
        routines::call(module, builder.after(call), "copy_arguments", module.void_type(), &arguments);
    }
}

/// A bound on the stack arguments that the module passes to a function.
fn passed_to<'a>(program: &Program<'a>, indirect: &IndirectCalls, function: Function<'a>) -> u64 {
    let (module, target) = (program.module, function.as_value());
    let is_direct_call = |user: &Value<'a>| {
        user.is_call() && user.operands().filter(|&operand| operand == target).count() == 1 && user.callee() == target
    };
    let (calls, others): (Vec<_>, Vec<_>) = target.users().into_iter().partition(is_direct_call);
    let direct = passed_by(module, calls);
    if others.is_empty() {
        return direct;
    }
    direct.max(*indirect.0.get_or_init(|| {
        let instructions = program.bodies.iter().flat_map(|body| &body.instructions).copied();
        passed_by(module, instructions.filter(|i| !i.is_erased() && i.is_call() && i.called_function().is_none()))
    }))
}

fn passed_by<'a>(module: Module<'a>, calls: impl IntoIterator<Item = Value<'a>>) -> u64 {
    let by_call = |call: Value<'a>| {
        // A thunk hands on whatever it was given.
        if call.is_must_tail() && call.called_type().is_variadic() {
            return OUTSIDE_STACK_BYTES;
        }
        stack_bytes(module, (0..call.argument_count()).map(|index| call.operand(index).ty()))
    };
    calls.into_iter().map(by_call).max().unwrap_or(0)
}

/// A bound on what arguments of these types take of the stack. One that does not fit the remaining registers goes there
/// whole.
pub fn stack_bytes<'a>(module: Module<'a>, types: impl Iterator<Item = Type<'a>>) -> u64 {
    let (mut general, mut largest, mut vector_registers, mut vector) = (0_u64, 0, 0, 0_u64);
    for ty in types {
        let size = module.size_of(ty).unwrap_or(GRANULE).clamp(1, u32::MAX.into()).next_multiple_of(8);
        let (integers, others) = registers(ty);
        let padded = size.max(8 * (integers + others)) + if size > 8 { 8 } else { 0 };
        if others > 0 {
            (vector_registers, vector) = (vector_registers + others.max(size.div_ceil(GRANULE)), vector + padded);
        }
        if integers > 0 {
            (general, largest) = (general + padded, largest.max(padded - 8));
        }
    }
    let general_spill = if general > GENERAL_REGISTER_BYTES { general - GENERAL_REGISTER_BYTES + largest } else { 0 };
    let vector_spill = if vector_registers > VECTOR_REGISTER_BYTES / GRANULE { vector } else { 0 };
    (general_spill + vector_spill).next_multiple_of(GRANULE)
}

/// How many scalars of a type go in general registers, and how many in vector registers.
fn registers(ty: Type) -> (u64, u64) {
    if ty.is_array() {
        let ((integers, others), length) = (registers(ty.element()), ty.length());
        (integers.saturating_mul(length).min(u32::MAX.into()), others.saturating_mul(length).min(u32::MAX.into()))
    } else if ty.is_struct() {
        ty.fields().into_iter().map(registers).fold((0, 0), |sum, field| (sum.0 + field.0, sum.1 + field.1))
    } else if ty.is_pointer() || ty.int_width().is_some() {
        (1, 0)
    } else {
        (0, 1)
    }
}
