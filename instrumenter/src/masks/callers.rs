//! What the whole program says about who calls each function, and whom each call reaches.

use super::intrinsics;
use crate::ir::{Function, Opcode, Value};
use crate::program::Program;
use colorstack_reports::OutsideKind;
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Callers<'a> {
    /// By body.
    pub exposures: Vec<Exposure>,
    bodies: FxHashMap<Function<'a>, usize>,
    internal_calls: FxHashSet<Value<'a>>,
    modelled: FxHashSet<&'a str>,
}

#[derive(Clone, Copy)]
pub struct Exposure {
    pub is_replaceable: bool,
    pub is_called_from_outside: bool,
    /// Outside code may get its result, if only through a `musttail` call.
    pub returns_outside: bool,
    /// Every use is a direct call in this module.
    pub has_known_callers: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Callee {
    /// A body of this module, called with its own type.
    Body(usize),
    /// Some instrumented code.
    Internal,
    Intrinsic,
    Assembly,
    Outside {
        is_modelled: bool,
    },
}

impl<'a> Callers<'a> {
    pub fn find(program: &Program<'a>) -> Self {
        let exposures = program.bodies.iter().map(|body| {
            let trust = &body.classified.trust;
            let is_open = trust.called_from_outside || trust.replaceable;
            Exposure {
                is_replaceable: trust.replaceable,
                is_called_from_outside: is_open,
                returns_outside: is_open,
                has_known_callers: !is_open && is_only_called(body.function),
            }
        });
        let internal = program
            .bodies
            .iter()
            .flat_map(|body| body.classified.trust.internal_calls.iter().map(|&it| body.instruction(it)));
        let outside = program.classification.outside.iter();
        let modelled = outside.filter(|it| matches!(it.kind, OutsideKind::LibraryModel | OutsideKind::UserModel));
        let mut callers = Self {
            exposures: exposures.collect(),
            bodies: program.bodies.iter().enumerate().map(|(index, body)| (body.function, index)).collect(),
            internal_calls: internal.collect(),
            modelled: modelled.map(|it| it.name.as_str()).collect(),
        };
        callers.follow_tail_calls(program);
        callers
    }

    pub fn callee(&self, call: Value<'a>) -> Callee {
        let Some(function) = call.called_function() else {
            return match (call.callee().is_inline_asm(), self.internal_calls.contains(&call)) {
                (true, _) => Callee::Assembly,
                (_, true) => Callee::Internal,
                _ => Callee::Outside { is_modelled: false },
            };
        };
        match self.bodies.get(&function).filter(|&&index| !self.exposures[index].is_replaceable) {
            Some(&index) if function.ty() == call.called_type() => Callee::Body(index),
            Some(_) => Callee::Internal,
            None if function.is_intrinsic() => Callee::Intrinsic,
            None => Callee::Outside { is_modelled: self.is_modelled(function) },
        }
    }

    pub fn is_modelled(&self, function: Function<'a>) -> bool {
        self.modelled.contains(&*function.name()) || !function.has_body() && intrinsics::is_standard(&function.name())
    }

    /// Whether a `ret` passes on the result of a tail call that is already fit for outside code.
    pub fn forwards_result(&self, ret: Value<'a>) -> bool {
        ret.previous().filter(|&call| call == ret.operand(0) && (call.is_tail() || call.is_must_tail())).is_some_and(
            |call| match self.callee(call) {
                Callee::Body(index) => self.exposures[index].returns_outside,
                Callee::Outside { .. } => true,
                _ => call.is_must_tail(),
            },
        )
    }

    /// Nothing can run after a `musttail` call, so the callee must make its result fit.
    fn follow_tail_calls(&mut self, program: &Program<'a>) {
        let mut pending: Vec<_> =
            (0..self.exposures.len()).filter(|&index| self.exposures[index].returns_outside).collect();
        let mut followed_types = FxHashSet::default();
        while let Some(caller) = pending.pop() {
            for &call in program.bodies[caller].instructions.iter().filter(|it| it.is_must_tail()) {
                let targets = match self.callee(call) {
                    Callee::Body(index) => vec![index],
                    _ if followed_types.insert(call.ty()) => (0..self.exposures.len())
                        .filter(|&index| !self.exposures[index].has_known_callers)
                        .filter(|&index| program.bodies[index].function.ty().result() == call.ty())
                        .collect(),
                    _ => Vec::new(),
                };
                pending.extend(
                    targets
                        .into_iter()
                        .filter(|&index| !std::mem::replace(&mut self.exposures[index].returns_outside, true)),
                );
            }
        }
    }
}

fn is_only_called(function: Function) -> bool {
    let value = function.as_value();
    value.users().into_iter().all(|user| {
        let is_call = matches!(user.opcode(), Some(Opcode::LLVMCall | Opcode::LLVMInvoke));
        let is_only_callee =
            || user.callee() == value && user.operands().filter(|&operand| operand == value).count() == 1;
        user.is_block_address() || is_call && user.called_type() == function.ty() && is_only_callee()
    })
}
