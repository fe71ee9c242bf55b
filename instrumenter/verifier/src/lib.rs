//! Checks an instrumented module, without the classification and without the instrumenter's reasoning.
//!
//! The intuition: protected memory is safe as long as its two tags, `0b1100` and `0b1010`, appear only on pointers
//! that were derived from it, and as long as it really carries them. So there are two questions.
//!
//! - `pointers` traces each address back to where it was made. Every origin must be an allocation, a mask or a
//!   recorded source, and the offsets on the way must be too small to carry into a protected tag.
//! - `frames` replays the instructions that set tags, over every path. Guards must be in place at each access, and
//!   the stack pointer's tag must be back at each exit.
//!
//! Both answers hold for the machine code only if the IR leaves llc nothing undefined, which `defined` checks.
//!
//! Rust extracts facts and does the arithmetic; the two `rules.rs` draw the conclusions, in Datalog.
//! `docs/verifier.md` lists what is taken on trust.

mod body;
mod bounds;
pub mod cli;
mod condition;
mod defined;
mod frames;
mod interval;
mod pointers;
mod program;
mod records;
mod tag_bits;
mod walks;

pub use condition::{Condition, Violation};

use body::Body;
use bounds::Bounds;
use colorstack_format::Protect;
use colorstack_llvm::ir::Module;

#[derive(Default)]
pub struct Findings<'a> {
    /// In the order of the functions.
    pub violations: Vec<Violation<'a>>,
    /// `None` when the module is not instrumented.
    pub protect: Option<Protect>,
    pub functions: usize,
    /// Addresses, lengths and values for other code that had to be clean.
    pub operands: usize,
    pub tagged_slots: usize,
    /// Pointers that are trusted on the analyzer's word.
    pub sources: usize,
    pub runtime_functions: usize,
}

pub fn verify(module: Module<'_>) -> Findings<'_> {
    let mut findings = Findings::default();
    let protect = match records::protection(module) {
        Ok(protect) => *findings.protect.insert(protect),
        Err(condition) => {
            findings.violations.push(Violation { condition, function: None, instruction: None, origin: None });
            return findings;
        }
    };
    let program = program::Program::new(module, protect);
    findings.violations.extend(defined::check_variables(module));
    for function in module.functions().into_iter().filter(|function| !function.is_intrinsic()) {
        findings.violations.extend(defined::check(function));
        if !function.has_body() {
            continue;
        }
        if records::is_runtime(function) {
            findings.runtime_functions += 1;
            continue;
        }
        let body = Body::new(function);
        let bounds = Bounds::new(module, &body);
        let frame = frames::Frame::read(module, &body);
        let mut broken = program.check(&body);
        broken.extend(pointers::check(&program, &body, &bounds, &frame, &mut findings));
        broken.extend(defined::check_tail_calls(&body, &frame));
        broken.extend(frames::check(&program, &body, &bounds, &frame));
        broken.sort_by_key(|it| (it.instruction.and_then(|instruction| body.id(instruction)), it.condition));
        broken.dedup_by_key(|it| (it.instruction, it.condition));
        findings.violations.extend(broken.into_iter().map(|it| Violation { function: Some(function), ..it }));
        findings.functions += 1;
        findings.tagged_slots += frame.slots.len();
    }
    findings
}
