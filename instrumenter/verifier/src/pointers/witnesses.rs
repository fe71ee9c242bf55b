//! The facts by which a mask that may keep a protected tag is justified.
//!
//! Such a mask follows the tag of some clean pointer, its witness. Offsets and sanitising do not change whether a
//! pointer is protected, so the witness and the masked pointer, its subject, are both traced back to their roots. The
//! rules then show that the roots agree on every path.

use super::ACCESS_DISPLACEMENT;
use super::derivations::{Derivation, Sanitised};
use super::rules::*;
use crate::Condition;
use crate::body::{Body, Id};
use crate::records::{self, Source};
use crate::tag_bits::{self, POINTER_UNSAFE_TAG, PROTECTED_BIT, SAFE_TAG};
use colorstack_llvm::ir::Opcode::*;
use colorstack_llvm::ir::Value;
use rustc_hash::FxHashSet;

pub fn state(facts: &mut Facts, body: &Body, derivations: &[Derivation]) {
    // An input has a lower id than its user, unless that is a phi.
    let mut roots: Vec<Id> = Vec::new();
    for (derivation, id) in derivations.iter().zip(0..) {
        roots.push(match (derivation, sanitised(derivation)) {
            (&Derivation::Moved { from: earlier, .. }, _) | (_, Some(Sanitised { original: earlier, .. })) => {
                roots[earlier as usize]
            }
            _ => id,
        });
    }
    let mut tracer = Tracer { facts, body, roots, pending: Vec::new(), seen: FxHashSet::default() };
    for (derivation, id) in derivations.iter().zip(0..) {
        if let Some(Sanitised { original, keep: Some(mask) }) = sanitised(derivation) {
            let (witness, subject) = (tracer.name(body.value(mask)), tracer.name(body.value(original)));
            tracer.facts.extend([Keeps(id, witness, subject)]);
        }
    }
    while let Some(id) = tracer.pending.pop() {
        tracer.take_apart(id);
    }
}

fn sanitised(derivation: &Derivation) -> Option<Sanitised> {
    match *derivation {
        Derivation::Trusted { sanitised, .. } | Derivation::Sifted { sanitised } => sanitised,
        _ => None,
    }
}

struct Tracer<'a, 'b> {
    facts: &'b mut Facts,
    body: &'b Body<'a>,
    roots: Vec<Id>,
    pending: Vec<Id>,
    seen: FxHashSet<Id>,
}

impl<'a> Tracer<'a, '_> {
    /// The number by which the rules know a mask or a pointer.
    fn name(&mut self, value: Value<'a>) -> Id {
        let Some(id) = self.body.id(value) else { return ALWAYS };
        if value.ty().is_pointer() {
            return self.trace(self.roots[id as usize]);
        }
        if value.as_int().is_some_and(|mask| mask as u64 & PROTECTED_BIT == 0) {
            return NEVER;
        }
        let witness = tag_bits::keeps_only_for(value, POINTER_UNSAFE_TAG..=SAFE_TAG + 1);
        if let Some(witness) = witness.and_then(|witness| self.body.id(witness)) {
            self.facts.extend([NeedsClean(id, witness, ACCESS_DISPLACEMENT, Condition::UnmaskedWitness)]);
            return self.trace(self.roots[witness as usize]);
        }
        if matches!(value.opcode(), Some(LLVMPHI | LLVMSelect | LLVMOr)) { self.trace(id) } else { ALWAYS }
    }

    fn trace(&mut self, id: Id) -> Id {
        if self.seen.insert(id) {
            self.pending.push(id);
        }
        id + FIRST_VALUE
    }

    fn take_apart(&mut self, id: Id) {
        let (body, value, whole) = (self.body, self.body.value(id), id + FIRST_VALUE);
        match value.opcode() {
            Some(LLVMPHI) => {
                // No condition is a terminator, so this number can stand for the block.
                let selector = body.blocks[body.block_of(value) as usize].instructions.end - 1;
                body.incoming(value).for_each(|(input, from)| self.arm(whole, selector, from, input));
            }
            Some(LLVMSelect) => {
                let condition = value.operand(0);
                let selector = body.id(condition).filter(|_| !condition.is(LLVMInvoke)).unwrap_or(id);
                (1..3).for_each(|edge| self.arm(whole, selector, edge, value.operand(edge)));
            }
            Some(LLVMOr) => {
                for part in value.operands() {
                    let part = self.name(part);
                    self.facts.extend([Part(whole, part)]);
                }
            }
            _ if value.is_call() && records::source(value) == Some(Source::Arguments) => {
                let mut count = 0;
                for argument in value.operands().take(value.argument_count() as usize).filter(|it| it.ty().is_pointer())
                {
                    let subject = self.name(argument);
                    self.facts.extend(body.id(argument).map(|pointer| Argument(whole, count, subject, pointer)));
                    count += 1;
                }
                self.facts.extend([ArgumentCount(whole, count)]);
            }
            _ => {}
        }
    }

    fn arm(&mut self, whole: Id, selector: Id, edge: Id, input: Value<'a>) {
        let input = self.name(input);
        self.facts.extend([Arm(whole, selector, edge, input)]);
    }
}
