//! The classification: what the analyzer found, and all that the instrumenter needs.
//!
//! An instruction is named by its position in its function, counted from 0 over all blocks in order, leaving out
//! calls of `llvm.dbg.*`. An operand is named by LLVM's operand number.

mod analysis;
mod reason;
mod trust;

pub use analysis::*;
pub use reason::*;
pub use trust::*;

use serde::{Deserialize, Serialize};

/// The format that this release writes.
pub const FORMAT: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Classification {
    pub format: u32,
    /// The release of the analyzer.
    pub version: String,
    /// SHA-256 over the input files, in order.
    pub module_hash: String,
    pub target: String,
    pub depth_limit: u32,
    /// The module defines `main` and refers to nothing outside but the C library, so all callers are known.
    pub closed: bool,
    /// Every function with a body, in the module's order.
    pub functions: Vec<Function>,
    /// Code that the module calls and that was not analysed.
    pub outside: Vec<OutsideFunction>,
    /// Objects, archives and libraries that were linked in without bitcode.
    pub unanalysed: Vec<String>,
    pub sources: Vec<SourceFile>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Function {
    /// The symbol, not demangled.
    pub name: String,
    pub file: Option<String>,
    pub line: Option<u32>,
    /// One for every `alloca`, in order.
    pub allocations: Vec<Allocation>,
    pub trust: Trust,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Allocation {
    pub instruction: u32,
    pub variable: Option<String>,
    pub file: Option<String>,
    pub line: Option<u32>,
    /// In bytes; `None` when it is only known at run time.
    pub size: Option<u64>,
    pub align: u64,
    pub class: Class,
    pub pointer_safe: bool,
    /// Never empty. The first decides the class.
    pub reasons: Vec<Reason>,
    /// What the verdict takes on trust.
    pub rests_on: Vec<Assumption>,
    pub placement: Placement,
}

/// Ordered from the most protected to the least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Class {
    Safe,
    Guarded,
    #[default]
    Unsafe,
}

/// What the frame's layout must provide for an allocation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Placement {
    /// Made at run time: outside the entry block, or of a variable or scalable size. Always unsafe.
    #[serde(skip_serializing_if = "is_default")]
    pub dynamic: bool,
    /// Differently tagged bytes needed on each side of a guarded allocation; a multiple of 16.
    #[serde(skip_serializing_if = "is_default")]
    pub guard_bytes: u64,
    /// Protected but pointer-unsafe, and read by a load that looks at the tag, so it needs `0b1010`.
    /// No code can tell any other pointer-unsafe allocation from a pointer-safe one, and it keeps `0b1100`.
    #[serde(skip_serializing_if = "is_default")]
    pub tag_tested: bool,
    /// Pointer slots that may be read before they are written: zeroed wherever the lifetime starts.
    /// In a guarded allocation they may reach to the end of its last granule.
    #[serde(skip_serializing_if = "is_default")]
    pub zeroed: Vec<ByteRange>,
    /// Unsafe, and the program computes with its address, so it needs tag 0.
    #[serde(skip_serializing_if = "is_default")]
    pub address_observed: bool,
    /// The `instruction` of allocations that are never live together with this one. Symmetric, and only
    /// given between allocations that need a tag or guards.
    #[serde(skip_serializing_if = "is_default")]
    pub disjoint_from: Vec<u32>,
}

/// The bytes from `start` up to, and without, `end`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ByteRange {
    pub start: i64,
    pub end: i64,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Assumption {
    pub kind: AssumptionKind,
    /// The hint, or the function that is modelled or called.
    pub name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum AssumptionKind {
    Hint,
    UserModel,
    LibraryModel,
    /// An indirect call reaches only address-taken functions of its own signature.
    CallSignature,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OutsideFunction {
    pub name: String,
    pub kind: OutsideKind,
    /// Direct calls of it in the module.
    pub calls: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum OutsideKind {
    Unknown,
    /// Defined here, but the linker or the loader may choose another definition.
    Replaceable,
    UserModel,
    LibraryModel,
}

/// A file that debug info names. Every `file` elsewhere in the classification is one of these.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SourceFile {
    pub file: String,
    /// Where the compiler ran; a relative `file` starts there.
    pub directory: String,
    /// Of the file's bytes when it was compiled, in hexadecimal.
    pub md5: Option<String>,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
