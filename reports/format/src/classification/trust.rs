//! Which pointers may carry a protected tag by right.
//!
//! A pointer is *clean* when it either comes from a protected allocation (or from a frame of uninstrumented code)
//! or cannot reach protected memory. Within a function, trust starts at
//! protected allocas, at [`Trust::parameters`] and at [`Trust::sources`], and follows `getelementptr`, `phi`,
//! `select`, `freeze`, pointer-to-pointer casts and the intrinsics that return their first argument (`llvm.ptrmask`,
//! `llvm.ptr.annotation`, `llvm.launder.invariant.group`, `llvm.strip.invariant.group`, `llvm.ssa.copy`).
//! Every other pointer either never needs a protected tag or is never dereferenced, so its address may be masked.
//!
//! A trusted pointer is clean, but need not be protected: offsets from it are proven only for the executions in
//! which it is.

use super::is_default;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Trust {
    /// The linker or the loader may choose another definition, so a call of it is a call of outside code.
    /// Calls of every other function must bind to the definition in this module.
    #[serde(skip_serializing_if = "is_default")]
    pub replaceable: bool,
    /// Uninstrumented code may call it, and receive its result.
    #[serde(skip_serializing_if = "is_default")]
    pub called_from_outside: bool,
    /// Parameters that arrive clean: every call in the module has a sink for them.
    #[serde(skip_serializing_if = "is_default")]
    pub parameters: Vec<u32>,
    #[serde(skip_serializing_if = "is_default")]
    pub sources: Vec<Source>,
    #[serde(skip_serializing_if = "is_default")]
    pub sinks: Vec<Sink>,
    /// Indirect calls that cannot reach outside code.
    #[serde(skip_serializing_if = "is_default")]
    pub internal_calls: Vec<u32>,
    /// Pointer arguments that a modelled function at most reads through, and neither keeps nor returns.
    #[serde(skip_serializing_if = "is_default")]
    pub read_only_arguments: Vec<Operand>,
    /// Instructions whose wrapping result a proof uses. The code generator must be promised nothing about them.
    #[serde(skip_serializing_if = "is_default")]
    pub relied_on: Vec<u32>,
    /// Loads and stores that run into a guard. The code generator must not drop or move them.
    #[serde(skip_serializing_if = "is_default")]
    pub guard_probes: Vec<u32>,
}

/// An instruction whose `ptr` result may be protected: a load, a call, an `inttoptr`, an `extractvalue` or an
/// `extractelement`. A load, a copy or a call that yields words instead is one whose words are vetted: they are sifted
/// unless the condition shows that outside code has supplied them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Source {
    pub instruction: u32,
    pub when: SourceCondition,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SourceCondition {
    /// The result is clean, provided that a load's address was cleaned.
    Always,
    /// A load: the result is clean when the cleaned address has tag `0b1100`, and untrusted otherwise.
    SlotTag,
    /// A call of outside code: the result may keep a protected tag when a trusted argument has one.
    /// Any other instruction: the pointer may be as outside code gave it, and keeps its tag when it leads to a stack.
    Arguments,
}

/// A `ptr` operand whose value reaches a trusted parameter or source, so it must be made clean: an argument, a
/// returned or stored value, or what goes into a `ptrtoint`, an `insertvalue` or an `insertelement`.
///
/// A sink on an integer or an array of integers names a word that is clean already, and is not sifted for outside code.
/// Its `operand` is the operand's number, plus 65,536 times the word's place in the array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Sink {
    pub instruction: u32,
    pub operand: u32,
    /// The program may go on to look at the value, not only through it, so sentinels must survive.
    #[serde(default, skip_serializing_if = "is_default")]
    pub observed: bool,
    /// Nothing is written through it, and no trusted pointer is loaded through it: `--protect writes` may skip it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub read_only: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Operand {
    pub instruction: u32,
    pub operand: u32,
}

impl Sink {
    const WORD_SHIFT: u32 = 16;

    #[doc(hidden)]
    pub fn of_word(instruction: u32, operand: u32, place: u8) -> Self {
        Self { instruction, operand: operand | u32::from(place) << Self::WORD_SHIFT, observed: true, read_only: false }
    }

    /// The operand's number, and the word's place in it.
    #[doc(hidden)]
    pub fn word(self) -> (u32, u32) {
        (self.operand % (1 << Self::WORD_SHIFT), self.operand >> Self::WORD_SHIFT)
    }
}
