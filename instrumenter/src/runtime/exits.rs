//! The ways out of a frame that pass none of its returns, other than the jumps that the runtime replaces.

use super::needs::Needs;
use crate::frames::{Frames, Graph};
use crate::ir::{AttributePlace, Function, Module, Value};
use crate::program::Program;
use crate::routines::{ASYNCHRONOUS_TABLES, PREFIX, call, declare, define};
use rustc_hash::FxHashSet;

const VFORK: [&str; 2] = ["vfork", "__vfork"];
const REGISTERS_CLEAN_UP: [&str; 2] = ["__pthread_register_cancel", "__pthread_register_cancel_defer"];

pub fn restore_tags<'a>(program: &Program<'a>, frames: &Frames<'a>, needs: &Needs<'a>) {
    let module = program.module;
    let (builder, wide) = (module.builder(), module.int_type(64));
    for site in VFORK.iter().flat_map(|name| calls_of(module, name)) {
        // A child that execs leaves its frames on the parent's stack, where SIGCHLD must not be delivered yet.
        let signals = call(module, builder.before(site), "mask_signals", wide, &[wide.int(-1)]);
        let sweep = sweep_after(module, site);
        call(module, builder.after(sweep), "mask_signals", wide, &[signals]);
    }
    // A context may be resumed from anywhere.
    calls_of(module, "getcontext").for_each(|site| _ = sweep_after(module, site));
    // Signals stay as they are here, since such a call may go to any other function.
    for function in VFORK.into_iter().chain(["getcontext"]).filter_map(|name| module.function(name)) {
        let sites = program.indirect_calls_of(function).into_iter().filter(|site| !site.is_must_tail());
        sites.for_each(|site| _ = sweep_after(module, site));
    }
    if !needs.unwinds {
        return;
    }
    for &function in &frames.tagged {
        // `llc` omits the usual personalities where nothing lands. Given a table, C++'s would end the program.
        let original = function.personality().filter(|_| has_landing_pad(function));
        function.set_personality(personality(module, original));
    }
    // glibc jumps to a clean-up handler past the handler's own later arrays, and past all frames when it meets code
    // without unwind tables, as a cancellation in a linker's stub does.
    let registering: FxHashSet<_> =
        REGISTERS_CLEAN_UP.iter().flat_map(|name| calls_of(module, name)).map(|call| call.block().function()).collect();
    for site in calls_of(module, "__sigsetjmp").filter(|site| registering.contains(&site.block().function())) {
        if site.ty().int_width().is_some() {
            call(module, builder.before(place_after(module, site)), "sweep_if", module.void_type(), &[site]);
        }
    }
    // Otherwise a thread's exit would jump over the remaining frames unseen.
    for body in &program.bodies {
        body.function.add_attribute(AttributePlace::Function, "uwtable", ASYNCHRONOUS_TABLES);
    }
    // With `minsize`, `llc` makes tables that hold only at calls.
    if module.function("pthread_setcanceltype").is_some() {
        program.bodies.iter().for_each(|body| body.function.remove_attribute(AttributePlace::Function, "minsize"));
    }
}

fn has_landing_pad(function: Function) -> bool {
    Graph::new(function).reachable().any(|block| block.is_landing_pad())
}

/// One that does what `original` does, and then restores the tags of a frame that is being left.
fn personality<'a>(module: Module<'a>, original: Option<Value<'a>>) -> Function<'a> {
    let Some(original) = original else { return declare(module, "personality") };
    let name = format!("personality.{}", original.name());
    module.function(&format!("{PREFIX}{name}")).unwrap_or_else(|| {
        let (builder, word, pointer) = (module.builder(), module.int_type(32), module.pointer_type());
        let function =
            define(module, &builder, &name, word.function(&[word, word, module.int_type(64), pointer, pointer]));
        let arguments = [function.parameters(), vec![original]].concat();
        builder.leave(Some(call(module, &builder, "unwind", word, &arguments)));
        function
    })
}

fn sweep_after<'a>(module: Module<'a>, site: Value<'a>) -> Value<'a> {
    call(module, module.builder().before(place_after(module, site)), "sweep", module.void_type(), &[])
}

/// The instruction that runs next when the call has returned, and only then.
pub fn place_after<'a>(module: Module<'a>, site: Value<'a>) -> Value<'a> {
    site.clear_tail();
    site.next().unwrap_or_else(|| module.funnel(&[site.block()], site.block().successors()[0]))
}

fn calls_of<'a>(module: Module<'a>, name: &str) -> impl Iterator<Item = Value<'a>> {
    let function = module.function(name);
    function
        .into_iter()
        .flat_map(|f| f.as_value().users())
        .filter(move |user| user.called_function() == function && !user.is_must_tail())
}
