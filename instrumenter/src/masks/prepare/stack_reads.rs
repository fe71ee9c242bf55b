//! The loads and copies that may read any stack.

use crate::Error;
use crate::ir::Opcode::LLVMLoad;
use crate::ir::Value;
use crate::masks::library::intrinsics;
use crate::program::{Body, Program};
use colorstack_format::StackReader;

/// For each reader, the instructions that are to run without a tag check on what they read.
pub fn find<'a>(program: &Program<'a>, readers: &[StackReader]) -> Result<Vec<Vec<Value<'a>>>, Error> {
    let reads = |reader: &StackReader| {
        let body = program.bodies.get(reader.function as usize).filter(|it| it.classified.name == reader.name);
        let body = body.filter(|it| reader.reads.iter().all(|&read| (read as usize) < it.instructions.len()));
        let misfit = || Error::Edited(format!("`{}` does not have the reads of stacks that it lists", reader.name));
        Ok(eligible(body.ok_or_else(misfit)?, &reader.reads))
    };
    readers.iter().map(reads).collect()
}

fn eligible<'a>(body: &Body<'a>, listed: &[u32]) -> Vec<Value<'a>> {
    let mut reads = Vec::new();
    for (number, read) in listed.iter().map(|&number| (number, body.instruction(number))) {
        // What is trusted must have passed the check. A call of `memcpy` is a source only for its result.
        let is_trusted = body.classified.trust.sources.iter().any(|source| source.instruction == number);
        if read.copies_memory() && !read.ty().is_void() && !read.is_must_tail() {
            read.replace_uses_with(read.operand(0));
            reads.push(read);
        } else if !is_trusted && (read.copies_memory() && read.ty().is_void() || only_reads(read)) {
            reads.push(read);
        }
    }
    reads
}

fn only_reads(instruction: Value) -> bool {
    if instruction.is(LLVMLoad) {
        return !instruction.is_wide_atomic();
    }
    let is_reading = instruction.called_function().is_some_and(|it| it.is_intrinsic() && it.only_reads_memory());
    is_reading && !instruction.is_terminator() && intrinsics::accesses_memory(instruction)
}
