//! Why a verdict holds.

use super::{ByteRange, is_default};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reason {
    pub kind: ReasonKind,
    /// One sentence, without a full stop. Symbols stand in backquotes, not demangled.
    pub message: String,
    /// The shortest chain from the declaration to the use that matters, which is last.
    pub steps: Vec<Step>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub evidence: Option<Evidence>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ReasonKind {
    /// Safe: every access is within bounds, or there is none.
    InBounds,
    /// Guarded: accesses that may leave the bounds do so without gaps.
    LinearAccess,
    /// Safe on the word of a hint.
    SafeHint,
    /// Protected but pointer-unsafe: other data may overlap a pointer's slot.
    PointerOverwritten,

    OutOfBounds,
    /// The address is stored in a global, on the heap, in a caller's frame, or somewhere unknown.
    StoredOutside,
    /// The address is stored in a stack allocation that is unsafe or pointer-unsafe.
    StoredInUnsafe,
    /// The address may be used after the function has returned.
    OutlivesFrame,
    /// The address may be used after the variable's scope has ended.
    OutlivesScope,
    /// The address becomes an integer that is computed with, or is ordered against another object's.
    AddressAsInteger,
    UnknownCallee,
    /// The callee is weak or interposable.
    ReplaceableCallee,
    /// A modelled function keeps the address.
    KeptByCallee,
    /// A call whose targets are not known.
    IndirectCall,
    /// Passed through `...`.
    VariadicArgument,
    /// The allocation is a `va_list`.
    VaList,
    InlineAssembly,
    /// An instruction or intrinsic without a rule.
    UnknownUse,
    /// Made at run time, or too large to reason about.
    DynamicSize,
    DepthLimit,
    UnsafeHint,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub kind: StepKind,
    /// The symbol of the function that holds the instruction.
    pub function: String,
    pub instruction: u32,
    /// What happens here, such as "passed to `fill` as argument 1".
    pub note: String,
    /// The instruction as text, for readers without the source.
    pub ir: String,
    /// The source line first, then each call that it was inlined through. Empty without debug info.
    pub locations: Vec<Location>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum StepKind {
    Declared,
    Passed,
    Stored,
    Copied,
    Loaded,
    Returned,
    Used,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Location {
    pub file: String,
    pub line: u32,
    /// In bytes, from 1; 0 when unknown.
    pub column: u32,
    /// The function in the source, which differs from the step's when it was inlined.
    pub function: String,
}

/// The numbers behind a verdict, in bytes from the start of the allocation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    /// What may be accessed; `None` when there is no bound.
    pub accessed: Option<ByteRange>,
    /// For a linear access: what its first iteration may touch.
    pub start: Option<ByteRange>,
    /// For a linear access: how far it moves on each iteration.
    pub step: Option<i64>,
}
