//! What the whole program says about who calls each function, and whom each call reaches.

use super::words;
use crate::ir::{Function, Opcode, Value};
use crate::masks::library::intrinsics;
use crate::masks::library::models::Library;
use crate::program::{Body, Program};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Callers<'a> {
    /// By body.
    pub exposures: Vec<Exposure>,
    pub library: Library,
    bodies: FxHashMap<Function<'a>, usize>,
    internal_calls: FxHashSet<Value<'a>>,
}

#[derive(Clone, Copy)]
pub struct Exposure {
    pub is_replaceable: bool,
    pub is_called_from_outside: bool,
    /// Outside code may get its result, if only through a `musttail` call.
    pub returns_outside: bool,
    /// Every use is a direct call in this module.
    pub has_known_callers: bool,
    pub results: Results,
}

/// What becomes of the integers in a function's result, which outside code may take for pointers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Results {
    Exact,
    Sifted,
    /// A wrapper sifts them, for all but direct calls.
    Wrapped,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Callee {
    /// A body of this module, called with its own type.
    Body(usize),
    /// Some instrumented code.
    Internal,
    Intrinsic,
    Assembly,
    Outside,
}

impl<'a> Callers<'a> {
    pub fn find(program: &Program<'a>, library: Library) -> Self {
        let exposures = program.bodies.iter().map(|body| {
            let trust = &body.classified.trust;
            let is_open = trust.called_from_outside || trust.replaceable;
            Exposure {
                is_replaceable: trust.replaceable,
                is_called_from_outside: is_open,
                returns_outside: is_open,
                has_known_callers: !is_open && is_only_called(body.function),
                results: Results::Exact,
            }
        });
        let internal = program
            .bodies
            .iter()
            .flat_map(|body| body.classified.trust.internal_calls.iter().map(|&it| body.instruction(it)));
        let mut callers = Self {
            exposures: exposures.collect(),
            library,
            bodies: program.bodies.iter().enumerate().map(|(index, body)| (body.function, index)).collect(),
            internal_calls: internal.collect(),
        };
        callers.follow_tail_calls(program);
        callers.place_result_sifts(program);
        callers
    }

    pub fn callee(&self, call: Value<'a>) -> Callee {
        let Some(function) = call.called_function() else {
            return match (call.callee().is_inline_asm(), self.internal_calls.contains(&call)) {
                (true, _) => Callee::Assembly,
                (_, true) => Callee::Internal,
                _ => Callee::Outside,
            };
        };
        match self.bodies.get(&function).filter(|&&index| !self.exposures[index].is_replaceable) {
            Some(&index) if function.ty() == call.called_type() => Callee::Body(index),
            Some(_) => Callee::Internal,
            None if function.is_intrinsic() => Callee::Intrinsic,
            None => Callee::Outside,
        }
    }

    pub fn is_modelled(&self, function: Function<'a>) -> bool {
        let name = function.name();
        !function.has_body()
            && !function.is_intrinsic()
            && (self.library.has_model(&name) || intrinsics::is_standard(&name))
    }

    /// Whether an integer argument of a call of outside code is sure not to be used as an address.
    pub fn takes_as_number(&self, call: Value<'a>, operand: u32) -> bool {
        self.library.takes_as_number(call, operand).unwrap_or_else(|| {
            let callee = call.called_function().filter(|it| !it.has_body() && it.ty() == call.called_type());
            callee.is_some_and(|it| operand < it.ty().parameter_count() && intrinsics::is_standard(&it.name()))
        })
    }

    /// Whether `value`, which the body `index` returns, is the result of a tail call and already fit for outside code.
    pub fn forwards_result(&self, index: usize, value: Value<'a>) -> bool {
        let needs_words = self.exposures[index].results == Results::Sifted;
        is_returned_tail_call(value)
            && match self.callee(value) {
                Callee::Body(callee) if needs_words => self.exposures[callee].results == Results::Sifted,
                Callee::Body(callee) => self.exposures[callee].returns_outside,
                Callee::Outside => true,
                _ => value.is_must_tail(),
            }
    }

    /// A wrapper keeps direct calls exact, but costs a frame. So chains of tail calls sift in each of their functions.
    fn place_result_sifts(&mut self, program: &Program<'a>) {
        let tail_calls =
            |index: usize| program.bodies[index].instructions.iter().filter(|&&it| is_returned_tail_call(it));
        let mut pending = Vec::new();
        for (index, body) in
            program.bodies.iter().enumerate().filter(|&(index, _)| self.exposures[index].returns_outside)
        {
            let (function, ty) = (body.function, body.function.result_type());
            // The C library takes no integer result of a callback for a pointer.
            let has_words = !program.classification.closed && !ty.is_pointer() && words::carries_addresses(ty, true);
            let is_chained = !is_only_called(function) && tail_calls(index).next().is_some();
            if can_wrap(body) && has_words && !is_chained {
                pending.push((index, Results::Wrapped));
            } else if has_words {
                pending.push((index, Results::Sifted));
            }
        }
        // Those that sift in place come last, and so win.
        pending.sort_by_key(|&(_, results)| results == Results::Wrapped);
        while let Some((index, results)) = pending.pop() {
            if std::mem::replace(&mut self.exposures[index].results, results) != results && results == Results::Sifted {
                self.exposures[index].returns_outside = true;
                let onwards = tail_calls(index).filter_map(|&call| match self.callee(call) {
                    Callee::Body(callee) if call.is_must_tail() || tail_calls(callee).next().is_some() => Some(callee),
                    _ => None,
                });
                pending.extend(onwards.map(|it| (it, Results::Sifted)));
            }
        }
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
    let fits = |user: Value| user.only_calls(value) && user.called_type() == function.ty();
    value.users().into_iter().all(|user| user.is_block_address() || fits(user))
}

fn is_called_directly(function: Function) -> bool {
    function.as_value().users().into_iter().any(|user| user.called_function() == Some(function))
}

/// A function without direct calls gains nothing by it.
fn can_wrap(body: &Body) -> bool {
    let function = body.function;
    is_called_directly(function)
        && body.classified.trust.called_from_outside
        && !body.classified.trust.replaceable
        && !function.ty().is_variadic()
        && !function.as_value().users().iter().any(|user| user.is_block_address())
}

/// `llc` makes a jump of it, also when a branch to a shared return follows.
fn is_returned_tail_call(value: Value) -> bool {
    let is_returned = |user: Value| {
        user.is(Opcode::LLVMRet) || user.is(Opcode::LLVMPHI) && user.users().iter().all(|it| it.is(Opcode::LLVMRet))
    };
    (value.is_tail() || value.is_must_tail())
        && !value.calls_intrinsic("llvm")
        && value.has_one_use()
        && value.users().into_iter().all(is_returned)
}
