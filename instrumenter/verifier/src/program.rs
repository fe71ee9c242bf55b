//! What concerns the whole module: whom a call reaches, who may call a function, and the runtime's part.

use super::body::Body;
use super::pointers::{SOURCE_DISPLACEMENT, lengths};
use super::records::{self, Claim, Source, is_marked, is_runtime};
use super::{Condition, Violation};
use colorstack_format::Protect;
use colorstack_llvm::ir::{Function, Linkage, Module, Value};
use rustc_hash::FxHashSet;

/// These leave frames or make stacks, so the runtime must stand in for them.
const REPLACED: [&str; 7] =
    ["longjmp", "_longjmp", "siglongjmp", "__longjmp_chk", "setcontext", "pthread_create", "thrd_create"];
/// When these return, deeper frames may have been abandoned.
const NEED_SWEEP: [&str; 2] = ["vfork", "getcontext"];
const UNWIND: [&str; 5] = ["pthread_exit", "pthread_cancel", "thrd_exit", "_Unwind_RaiseException", "__cxa_throw"];

pub struct Program<'a> {
    pub protect: Protect,
    pub runs_without_mte: bool,
    /// Some frame may be left by unwinding.
    pub unwinds: bool,
    /// Functions whose result a caller trusts.
    pub trusted_results: FxHashSet<Function<'a>>,
    /// Library functions that take a block's length, and that an indirect call may reach.
    pub taken_with_lengths: Vec<Function<'a>>,
}

#[derive(Clone, Copy)]
pub enum Callee<'a> {
    /// A checked function of this module, which no other definition can replace.
    Checked(Function<'a>),
    /// One of those, on the analyzer's word.
    Indirect,
    Runtime,
    Intrinsic,
    Assembly,
    Outside,
}

impl<'a> Program<'a> {
    pub fn new(module: Module<'a>, protect: Protect) -> Self {
        let own: Vec<_> = module.functions().into_iter().filter(|&it| it.has_body() && !is_runtime(it)).collect();
        let is_used = |name: &&str| module.function(name).is_some_and(|it| it.as_value().is_used());
        let unwinds = !module.function("main").is_some_and(Function::has_body)
            || UNWIND.iter().any(is_used)
            || own.iter().any(|function| function.personality().is_some());
        let is_trusted = |function: &Function<'a>| {
            let mut calls =
                function.as_value().users().into_iter().filter(|it| it.called_function() == Some(*function));
            calls.any(|call| records::source(call) == Some(Source::Always))
        };
        let is_taken = |it: &Function| !it.has_body() && lengths::is_known(&it.name()) && is_address_taken(*it);
        let taken_with_lengths = module.functions().into_iter().filter(is_taken).collect();
        Self {
            protect,
            runs_without_mte: records::runs_without_mte(module),
            unwinds,
            trusted_results: own.into_iter().filter(is_trusted).collect(),
            taken_with_lengths,
        }
    }

    pub fn callee(&self, call: Value<'a>) -> Callee<'a> {
        match call.called_function() {
            Some(function) if function.is_intrinsic() => Callee::Intrinsic,
            Some(function) if function.has_body() && is_runtime(function) => Callee::Runtime,
            Some(function) if self.is_final(function) => Callee::Checked(function),
            None if call.callee().is_inline_asm() => Callee::Assembly,
            None if call.has_metadata("colorstack.internal") => Callee::Indirect,
            _ => Callee::Outside,
        }
    }

    pub fn check(&self, body: &Body<'a>) -> Vec<Violation<'a>> {
        let function = body.function;
        let mut broken = Vec::new();
        let has_unknown_callers = is_marked(function, "colorstack.outside") || is_address_taken(function);
        for (parameter, index) in function.parameters().into_iter().zip(0..).filter(|_| has_unknown_callers) {
            if !matches!(records::claim(function, index), None | Some(Claim::Trusted(SOURCE_DISPLACEMENT..))) {
                broken.push(Violation::at(parameter, Condition::UnknownCallers));
            }
        }
        let is_local = matches!(function.linkage(), Linkage::LLVMInternalLinkage | Linkage::LLVMPrivateLinkage);
        if function.name() == "main"
            && !is_local
            && !(is_marked(function, "colorstack.entry") && function.has_prologue_data())
        {
            broken.push(Violation::at(function.as_value(), Condition::BypassesRuntime));
        }
        for (_, call) in body.instructions() {
            let Some(name) = call.called_function().filter(|callee| !callee.has_body()).map(Function::name) else {
                continue;
            };
            if REPLACED.contains(&&*name) || NEED_SWEEP.contains(&&*name) && !is_swept(call) {
                broken.push(Violation::at(call, Condition::BypassesRuntime));
            }
        }
        broken
    }

    fn is_final(&self, function: Function<'a>) -> bool {
        let binds_here = matches!(
            function.linkage(),
            Linkage::LLVMExternalLinkage | Linkage::LLVMInternalLinkage | Linkage::LLVMPrivateLinkage
        );
        function.has_body() && binds_here && !is_marked(function, "colorstack.replaceable")
    }
}

/// An alias only exports the function; whether outside code uses the name is the analyzer's to say.
fn is_address_taken(function: Function) -> bool {
    let value = function.as_value();
    value.users().into_iter().any(|user| {
        let is_call =
            user.is_call() && user.callee() == value && user.operands().filter(|&it| it == value).count() == 1;
        let is_export = user.is_alias() && !user.is_used();
        !is_call && !is_export && !user.is_block_address()
    })
}

fn is_swept(call: Value) -> bool {
    let next = call.next().unwrap_or_else(|| call.block().successors()[0].first_insertion_point());
    let calls = std::iter::successors(Some(next), |it| it.next()).filter_map(Value::called_function);
    call.is_must_tail()
        || calls.take_while(|&it| it.is_intrinsic() || is_runtime(it)).any(|it| it.name() == "__colorstack_sweep")
}
