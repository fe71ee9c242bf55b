//! The ways out of a frame that pass none of its returns, other than the jumps that the runtime replaces.

use super::needs::Needs;
use super::{PREFIX, call, define, routine};
use crate::frames::Frames;
use crate::ir::{AttributePlace, Function, Module, Value};
use crate::program::Program;

pub fn restore_tags<'a>(program: &Program<'a>, frames: &Frames<'a>, needs: &Needs<'a>) {
    let module = program.module;
    let (builder, wide) = (module.builder(), module.int_type(64));
    for site in calls_of(module, "vfork") {
        // A child that execs leaves its frames on the parent's stack, where SIGCHLD must not be delivered yet.
        let signals = call(module, builder.before(site), "mask_signals", wide, &[wide.int(-1)]);
        let sweep = sweep_after(module, site);
        call(module, builder.after(sweep), "mask_signals", wide, &[signals]);
    }
    // A context may be resumed from anywhere.
    calls_of(module, "getcontext").for_each(|site| _ = sweep_after(module, site));
    if !needs.unwinds {
        return;
    }
    let registering: Vec<_> =
        calls_of(module, "__pthread_register_cancel").map(|call| call.block().function()).collect();
    let mut leaves_tags = false;
    for &(function, is_dynamic) in &frames.tagged {
        // When the stack pointer has moved since `pthread_cleanup_push`, glibc unwinds past the frame and then jumps
        // back into it, so the frame must keep its tags. The next clean-up handler removes them.
        if is_dynamic && registering.contains(&function) {
            leaves_tags = true;
        } else {
            function.set_personality(personality(module, function.personality()));
        }
    }
    if leaves_tags {
        calls_of(module, "__sigsetjmp").for_each(|site| _ = sweep_after(module, site));
    }
    // Without unwind tables, a thread's exit would jump over the remaining frames unseen.
    const SYNCHRONOUS: u64 = 1;
    for body in program.bodies.iter().filter(|body| !body.function.has_attribute(AttributePlace::Function, "uwtable")) {
        body.function.add_attribute(AttributePlace::Function, "uwtable", SYNCHRONOUS);
    }
}

/// One that does what `original` does, and then restores the tags of a frame that is being left.
fn personality<'a>(module: Module<'a>, original: Option<Value<'a>>) -> Function<'a> {
    let Some(original) = original else { return routine(module, "personality") };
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
    site.clear_tail();
    let next = site.next().unwrap_or_else(|| module.funnel(&[site.block()], site.block().successors()[0]));
    call(module, module.builder().before(next), "sweep", module.void_type(), &[])
}

fn calls_of<'a>(module: Module<'a>, name: &str) -> impl Iterator<Item = Value<'a>> {
    let function = module.function(name);
    function
        .into_iter()
        .flat_map(|f| f.as_value().users())
        .filter(move |user| user.called_function() == function && !user.is_must_tail())
}
