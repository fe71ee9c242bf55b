//! Lets a load meet memory of any tag, by suspending the thread's tag checks around that one instruction.

use super::forms::Forms;
use crate::ir::Opcode::*;
use crate::ir::{AttributePlace, Type, Value};
use crate::routines;

/// The old state comes back afterwards, since qemu-user runs a signal handler with that of the code that it interrupts.
const SUSPEND: (&str, &str) =
    (".arch_extension memtag\ncbz ${1:w}, 1f\nmrs $0, tco\nmsr tco, #1\n1:", "=r,r,~{memory}");
const RESUME: (&str, &str) = (".arch_extension memtag\ncbz ${0:w}, 1f\nmsr tco, $1\n1:", "r,r,~{memory}");

/// `reads` are of one function, and have been masked like any other.
pub fn suspend_checks<'a>(forms: &Forms<'a>, reads: &[Value<'a>]) {
    let (copies, loads): (Vec<_>, Vec<_>) = reads.iter().partition(|it| it.copies_memory());
    if let Some(load) = loads.first().copied().map(Value::block) {
        let first = load.function().entry().instructions().find(|it| !it.is(LLVMAlloca)).expect("a terminator");
        let checks =
            routines::call(forms.module, &forms.before(first).builder, "checks_tags", forms.module.int_type(32), &[]);
        for load in loads {
            if load.is(LLVMLoad) {
                load.set_volatile();
            }
            let before = assembly(forms.before(load), forms.module.int_type(64), SUSPEND, &[checks]);
            assembly(forms.after(load), forms.module.void_type(), RESUME, &[checks, before]);
        }
    }
    copies.into_iter().for_each(|copy| copy_in_runtime(forms, copy));
}

fn assembly<'a>(
    forms: &Forms<'a>,
    result: Type<'a>,
    (template, constraints): (&str, &str),
    arguments: &[Value<'a>],
) -> Value<'a> {
    let ty = result.function(&arguments.iter().map(|it| it.ty()).collect::<Vec<_>>());
    let call = forms.builder.call_value(ty, forms.module.inline_asm(ty, template, constraints, true), arguments);
    call.add_call_attribute(AttributePlace::Function, "nounwind", 0);
    call
}

fn copy_in_runtime<'a>(forms: &Forms<'a>, copy: Value<'a>) {
    let (module, builder) = (forms.module, &forms.before(copy).builder);
    let is_fortified = copy.called_name().is_some_and(|name| name.ends_with("_chk"));
    let room = if is_fortified { copy.operand(3) } else { module.i64(-1) };
    let size = builder.cast(LLVMZExt, copy.operand(2), module.int_type(64));
    let arguments = [copy.operand(0), builder.to_integer(copy.operand(1)), size, room];
    routines::call(module, builder, "copy_unchecked", module.void_type(), &arguments);
    copy.erase();
}
