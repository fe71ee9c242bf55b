//! Where tag checks are suspended, nothing may be written, and nothing be read that is trusted afterwards.

use crate::records;
use colorstack_llvm::ir::Opcode::*;
use colorstack_llvm::ir::Value;

const SUSPEND: &str = ".arch_extension memtag\ncbz ${1:w}, 1f\nmrs $0, tco\nmsr tco, #1\n1:";
const RESUME: &str = ".arch_extension memtag\ncbz ${0:w}, 1f\nmsr tco, $1\n1:";
/// A load, and the casts that it has been given.
const LONGEST_SUSPENSION: usize = 8;

/// Whether `call` suspends the checks, and more than reads follow before they are put back as they were.
pub fn suspends_too_much(call: Value) -> bool {
    if !is_assembly(call, SUSPEND) {
        return false;
    }
    let resumes = |end: Value<'_>| {
        is_assembly(end, RESUME)
            && call.callee().assembly_constraints() == "=r,r,~{memory}"
            && end.callee().assembly_constraints() == "r,r,~{memory}"
    };
    let mut following = std::iter::successors(call.next(), |it| it.next()).take(LONGEST_SUSPENSION);
    let end = following.find(|&it| !is_untrusted_read(it) && !it.is(LLVMTrunc) && !it.is(LLVMBitCast));
    !end.is_some_and(|end| resumes(end) && end.operand(0) == call.operand(0) && end.operand(1) == call)
}

fn is_assembly(call: Value, template: &str) -> bool {
    call.is(LLVMCall) && call.callee().is_inline_asm() && call.callee().assembly_template() == template
}

fn is_untrusted_read(instruction: Value) -> bool {
    let is_load = instruction.is(LLVMLoad) && !instruction.is_wide_atomic();
    let is_reading = instruction.called_function().is_some_and(|it| it.is_intrinsic() && it.only_reads_memory());
    (is_load || is_reading) && records::source(instruction).is_none()
}
