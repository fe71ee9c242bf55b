//! The instructions that set tags.

use crate::ir::Value;
use crate::verify::records::is_runtime;

/// The number of pairs of granules that `__colorstack_tag_pairs` can tag.
const PAIRS: i64 = 64;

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
    Some(match &*routine.name() {
        "__colorstack_tag" => template == "bl $4" && constraints.starts_with("={x14},={x15},0,1,S,"),
        "__colorstack_tag_pairs" => {
            let size = call.operand(1).as_int()?;
            let odd_granule = if size % 32 == 0 { "" } else { "\nstg x14, [x14, ${1:c} - 16]" };
            (0..=PAIRS).contains(&(size / 32))
                && template == format!("bl $2 + ({PAIRS} - ${{1:c}} / 32) * 4{odd_granule}")
                && constraints.starts_with("{x14},i,S,")
        }
        _ => false,
    })
}
