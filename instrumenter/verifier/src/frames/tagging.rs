//! The instructions that set tags.

use super::layout::GRANULE;
use crate::records::is_runtime;
use colorstack_llvm::ir::Value;

/// What stands around assembly that runs only on a protected stack. Any other stack needs no tags.
const IF_PROTECTED: [&str; 2] = ["mov x16, sp\ntbz x16, 59, 1f\n", "\n1:"];
const ROUTINE_CONSTRAINTS: &str = "={x14},={x15},0,1,S,~{x16},~{x17},~{lr},~{cc},~{memory}";
const INLINE_CONSTRAINTS: &str = "r,i,~{x16},~{memory}";

/// Gives `size` bytes at `start` the tag of `start`.
pub struct Tagging<'a> {
    pub start: Value<'a>,
    pub size: Value<'a>,
    /// It runs on any stack, and so on any CPU.
    pub needs_mte: bool,
}

impl<'a> Tagging<'a> {
    pub fn of(call: Value<'a>) -> Option<Self> {
        let tagging = |needs_mte| Self { start: call.operand(0), size: call.operand(1), needs_mte };
        if call.called_name().is_some_and(|name| name == "llvm.aarch64.settag") {
            return Some(tagging(true));
        }
        let assembly = call.is_call().then(|| call.callee()).filter(|callee| callee.is_inline_asm())?;
        let template = assembly.assembly_template();
        let guarded = template.strip_prefix(IF_PROTECTED[0]).and_then(|rest| rest.strip_suffix(IF_PROTECTED[1]));
        let is_tagging = match &*assembly.assembly_constraints() {
            ROUTINE_CONSTRAINTS => guarded.unwrap_or(&template) == "bl $4" && is_routine(call.operand(2)),
            INLINE_CONSTRAINTS => guarded.and_then(bytes_tagged).is_some_and(|it| call.operand(1).as_int() == Some(it)),
            _ => false,
        };
        is_tagging.then(|| tagging(guarded.is_none()))
    }
}

fn is_routine(value: Value) -> bool {
    value.as_function().is_some_and(|it| is_runtime(it) && it.name() == "__colorstack_tag")
}

/// How far the code tags from its first operand, if it does nothing else and leaves no gap.
fn bytes_tagged(code: &str) -> Option<i64> {
    code.strip_prefix(".arch_extension memtag\n")?.split('\n').try_fold(0, |bytes, line| {
        match line.strip_suffix(&format!(" $0, [$0, {bytes}]"))? {
            "stg" => Some(bytes + GRANULE),
            "st2g" => Some(bytes + 2 * GRANULE),
            _ => None,
        }
    })
}
