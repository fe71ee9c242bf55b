//! The ways into a module: each gets a check that moves the call to a protected stack unless it is on one.
//!
//! The check is prologue data, which runs before the function has a frame, so it suits every signature.

use super::needs::{Needs, begins_std_thread, exported_definition};
use crate::frames::{OUTSIDE_STACK_BYTES, stack_bytes};
use crate::ir::parts::CONSTRUCTOR_RUN;
use crate::ir::{AttributePlace, Function, Module, Value};
use crate::program::Program;
use crate::routines::{call, declare, define};
use std::collections::BTreeMap;

const CONSTRUCTORS: &str = "llvm.global_ctors";
const START_UP_SECTIONS: [&str; 3] = [".preinit_array", ".init_array", ".ctors"];

const C_CONVENTION: u32 = 0;
/// A coroutine is resumed by it. It uses the same registers as C's.
const FAST_CONVENTION: u32 = 8;
const BTI_C: u32 = 0xd503_245f;
/// Two words follow: the distance from the body to the runtime's entry, and a bound on the stack arguments.
const CHECK: [u32; 6] = [
    0x9100_03f0, // mov x16, sp
    0xb7d8_00f0, // tbnz x16, 59, body
    0x1000_00d0, // adr x16, body
    0x9800_0071, // ldrsw x17, distance
    0x8b10_0231, // add x17, x17, x16
    0xd61f_0220, // br x17
];

pub fn protect<'a>(program: &Program<'a>, needs: &Needs<'a>) {
    let (module, builder) = (program.module, program.module.builder());
    // These run during relocation, unprotected, but must not meet a tag instruction that the CPU lacks.
    for resolver in module.ifunc_resolvers().into_iter().filter(|resolver| resolver.has_body()) {
        call(module, builder.before(resolver.entry().first_insertion_point()), "require_mte", module.void_type(), &[]);
    }
    if let Some(main) = needs.main {
        // After `main` the runtime calls `exit`, which must be the C library's.
        add_check(module, main, if exported_definition(program, "exit").is_some() { "constructor" } else { "main" });
        let constructors = merge_constructors(module).into_iter().chain(listed_in_sections(module));
        constructors.for_each(|constructor| add_check(module, constructor, "constructor"));
    }
    for body in program.bodies.iter().filter(|body| needs.is_open && body.classified.trust.called_from_outside) {
        add_check(module, body.function, if begins_std_thread(&body.classified.name) { "thread" } else { "side" });
    }
}

fn add_check<'a>(module: Module<'a>, function: Function<'a>, entry: &str) {
    if !can_move(function) {
        return;
    }
    let (word, place) = (module.int_type(32), AttributePlace::Function);
    let landing = function.string_attribute(place, "branch-target-enforcement").map(|_| BTI_C);
    let mut data: Vec<_> = landing.into_iter().chain(CHECK).map(|instruction| word.int(instruction.into())).collect();
    let length = 4 * (data.len() as i64 + 2);
    data.push(module.distance(function, declare(module, &format!("enter_{entry}")), -length));
    data.push(word.int(stack_argument_bytes(module, function) as i64));
    function.set_prologue_data(module.const_struct(&data));
    function.set_string_attribute(place, "colorstack.entry", entry);
}

/// The runtime keeps only what C's convention asks, and its system calls lose SVE's and SME's state.
fn can_move(function: Function) -> bool {
    const STREAMING: [&str; 11] = [
        "aarch64_pstate_sm_enabled",
        "aarch64_pstate_sm_compatible",
        "aarch64_in_za",
        "aarch64_out_za",
        "aarch64_inout_za",
        "aarch64_preserves_za",
        "aarch64_za_state_agnostic",
        "aarch64_in_zt0",
        "aarch64_out_zt0",
        "aarch64_inout_zt0",
        "aarch64_preserves_zt0",
    ];
    let place = AttributePlace::Function;
    let mut types = function.parameters().into_iter().map(Value::ty).chain([function.result_type()]);
    function.has_body()
        && [C_CONVENTION, FAST_CONVENTION].contains(&function.convention())
        && !function.has_prologue_data()
        && !function.has_attribute(place, "naked")
        && !types.any(|ty| ty.is_scalable())
        && STREAMING.iter().all(|key| function.string_attribute(place, key).is_none())
}

fn stack_argument_bytes<'a>(module: Module<'a>, function: Function<'a>) -> u64 {
    let parameters = function.parameters();
    let in_memory = (0..parameters.len() as u32).filter_map(|index| module.size_of(function.by_value_type(index)?));
    let in_memory: u64 = in_memory.map(|size| size.min(u32::MAX.into()).next_multiple_of(16) + 16).sum();
    let unnamed = if function.ty().is_variadic() { OUTSIDE_STACK_BYTES } else { 0 };
    stack_bytes(module, parameters.into_iter().map(Value::ty)) + in_memory + unnamed
}

/// Protecting the main stack takes about a millisecond, so the constructors of each priority share one entry,
/// as far as no other object's come between them.
fn merge_constructors(module: Module) -> Vec<Function> {
    let mut runs: BTreeMap<(i64, usize), Vec<Value>> = BTreeMap::new();
    let listed = module.variable(CONSTRUCTORS).and_then(Value::initializer).into_iter().flat_map(Value::operands);
    for entry in listed.take_while(|entry| entry.operand_count() > 1 && !entry.operand(1).is_zero()) {
        let (priority, constructor) = (entry.operand(0).as_int().unwrap_or(u16::MAX.into()), entry.operand(1));
        let run =
            constructor.as_function().and_then(|it| it.string_attribute(AttributePlace::Function, CONSTRUCTOR_RUN));
        runs.entry((priority, run.and_then(|run| run.parse().ok()).unwrap_or(0))).or_default().push(constructor);
    }
    let (builder, word, pointer) = (module.builder(), module.int_type(32), module.pointer_type());
    // glibc passes what it passes to `main`.
    let ty = module.void_type().function(&[word, pointer, pointer]);
    let (mut merged, mut entries) = (Vec::new(), Vec::new());
    for ((priority, run), constructors) in runs {
        let function = define(module, &builder, &format!("constructors.{priority}.{run}"), ty);
        for constructor in constructors {
            builder.call_value(ty, constructor, &function.parameters());
        }
        builder.leave(None);
        merged.push(function);
        entries.push(module.const_struct(&[word.int(priority), function.as_value(), pointer.zero()]));
    }
    if !entries.is_empty() {
        module.replace_list(CONSTRUCTORS, &entries);
    }
    merged
}

fn listed_in_sections(module: Module) -> Vec<Function> {
    let is_list = |variable: &Value| START_UP_SECTIONS.iter().any(|section| variable.section().starts_with(section));
    let mut pending: Vec<_> = module.variables().into_iter().filter(is_list).filter_map(Value::initializer).collect();
    let mut functions = Vec::new();
    while let Some(item) = pending.pop() {
        match item.as_function() {
            Some(function) => functions.push(function),
            None if item.is_alias() || !item.is_global() => pending.extend(item.operands()),
            None => {}
        }
    }
    functions
}
