//! The instructions that set tags.

use crate::records::is_runtime;
use colorstack_llvm::ir::Value;

/// Gives `size` bytes at `start` the tag of `start`.
pub struct Tagging<'a> {
    pub start: Value<'a>,
    pub size: Value<'a>,
}

impl<'a> Tagging<'a> {
    pub fn of(call: Value<'a>) -> Option<Self> {
        let is_tagging =
            call.called_name().is_some_and(|name| name == "llvm.aarch64.settag") || calls_routine(call) == Some(true);
        is_tagging.then(|| Self { start: call.operand(0), size: call.operand(1) })
    }
}

fn calls_routine(call: Value) -> Option<bool> {
    let assembly = Some(call).filter(|it| it.is_call() && it.argument_count() == 3)?.callee();
    let routine = call.operand(2).as_function().filter(|&it| assembly.is_inline_asm() && is_runtime(it))?;
    let (template, constraints) = (assembly.assembly_template(), assembly.assembly_constraints());
    Some(routine.name() == "__colorstack_tag" && template == "bl $4" && constraints.starts_with("={x14},={x15},0,1,S,"))
}
