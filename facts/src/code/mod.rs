//! The functions' instructions as plain data, which threads can share. Nothing above this module knows who read them.
//!
//! There are two readers. [`parsed`] uses `llvm-ir`, which ends at LLVM 19; [`direct`] asks LLVM itself. Both take a
//! module that the survey has simplified, and neither passes on a flag, an attribute or metadata that is a promise.

mod direct;
mod marks;
#[cfg(not(colorstack_llvm = "22"))]
mod parsed;
mod types;

pub use direct::Reader as DirectReader;
#[cfg(colorstack_llvm = "22")]
pub use direct::Reader as DefaultReader;
pub use marks::Marks;
#[cfg(not(colorstack_llvm = "22"))]
pub use parsed::Reader as DefaultReader;
pub use types::{Lane, Layout, Parts, TypeId, Types};

use crate::ids::{BlockId, FunctionId, SymbolId};
use crate::scalars::{Cast, Operator, Predicate};
use crate::survey::{FunctionSurvey, Symbol};
use rustc_hash::FxHashMap;

#[derive(Debug, thiserror::Error)]
pub enum ExtractError {
    #[error("cannot write a temporary file ({0}); set TMPDIR to a folder with room")]
    Temporary(#[from] std::io::Error),
    #[error("the IR uses something that colorstack cannot read ({0}); compile it with clang 14 to 19")]
    Unreadable(String),
}

/// Holds what it needs of a module, so that LLVM's copy can be freed before the work is finished.
pub trait Reader: Send + Sync {
    fn finish(
        self: Box<Self>,
        symbols: &[Symbol],
        surveys: &[FunctionSurvey],
    ) -> Result<(Code, Box<dyn Listing>), ExtractError>;
}

/// Shows instructions to people.
pub trait Listing: Send + Sync {
    /// Takes the code once it has been translated, and frees it unless the text is made from it.
    fn take(&mut self, _: Code) {}

    fn text(&self, symbols: &[Symbol], function: FunctionId, block: BlockId, position: usize) -> String;
}

pub struct Code {
    pub types: Types,
    /// Those with a body.
    pub functions: Vec<Function>,
    /// The others, with the types of their named parameters.
    pub declarations: Vec<(SymbolId, Vec<TypeId>)>,
}

/// Its locals are numbered in order: the parameters, and then each block before its instructions' results.
pub struct Function {
    pub parameters: Vec<Parameter>,
    pub result: TypeId,
    /// The same for calls and functions with the same calling convention.
    pub convention: u32,
    pub blocks: Vec<Block>,
}

pub struct Parameter {
    pub ty: TypeId,
    pub placing: Placing,
    /// It has `noundef`.
    pub is_defined: bool,
}

/// The attributes that move an argument to a register of its own, or to memory: a bit for each of [`Self::NAMES`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Placing(u8);

pub struct Block {
    pub instructions: Vec<Instruction>,
    pub terminator: Instruction,
    /// True before false, and a `switch`'s default before its cases.
    pub targets: Vec<BlockId>,
}

pub struct Instruction {
    pub kind: Kind,
    /// The local that it defines.
    pub result: Option<u32>,
    /// Of the result. A reader may leave it out where no rule asks: for all but loads, casts, phis, shuffles and calls.
    pub ty: TypeId,
    /// In LLVM's order, without blocks, cases, bundles, clauses and inline assembly.
    pub operands: Box<[Operand]>,
}

pub enum Kind {
    Binary(Operator),
    Compare(Predicate),
    Cast(Cast),
    PointerToInteger,
    IntegerToPointer,
    BitCast,
    Freeze,
    Select,
    /// With the block that each operand comes from.
    Phi(Box<[BlockId]>),
    /// From an aggregate or a vector: the lane, if it is a known one at the first level.
    Extract(Option<u32>),
    Insert(Option<u32>),
    Shuffle(Box<[Option<u32>]>),
    Alloca,
    ElementAddress,
    Load,
    Store,
    /// `atomicrmw` or `cmpxchg`, whose last operand is what it stores.
    Update,
    VaArg,
    Call(Box<Call>),
    Return,
    Jump,
    Branch,
    /// With its cases, unless they are wider than 64 bits.
    Switch(Option<Box<[u64]>>),
    Unreachable,
    /// No rule is known for it.
    Other,
}

/// The operands are the arguments and then, unless it is assembly, the callee.
pub struct Call {
    /// The named parameters of the call's own type. `asm goto` has none, and no result.
    pub parameters: Vec<TypeId>,
    /// One for each argument.
    pub placings: Vec<Placing>,
    pub convention: u32,
    pub returns_twice: bool,
    pub is_musttail: bool,
}

pub struct Operand {
    pub ty: TypeId,
    pub value: Value,
}

pub enum Value {
    Local(u32),
    /// Of at most 64 bits, zero-extended.
    Integer(u64),
    /// Null, `0.0` or `zeroinitializer`.
    Zero,
    Symbol(SymbolId),
    /// An aggregate or a vector that is small enough to be followed.
    Parts(Box<[Value]>),
    /// Any other constant, or metadata.
    Other,
}

impl Placing {
    const NAMES: [&str; 8] = ["byval", "inalloca", "preallocated", "inreg", "nest", "sret", "swifterror", "swiftself"];

    fn new(has: impl Fn(&str) -> bool) -> Self {
        Self(Self::NAMES.iter().rev().fold(0, |bits, name| bits << 1 | u8::from(has(name))))
    }

    /// The callee gets a copy of the memory, not the pointer.
    pub fn is_by_value(self) -> bool {
        self.0 & 0b111 != 0
    }
}

impl Function {
    pub fn parameter_types(&self) -> Vec<TypeId> {
        self.parameters.iter().map(|parameter| parameter.ty).collect()
    }
}

impl Block {
    /// With the terminator.
    pub fn all(&self) -> impl Iterator<Item = &Instruction> {
        self.instructions.iter().chain([&self.terminator])
    }

    pub fn at(&self, position: usize) -> &Instruction {
        self.instructions.get(position).unwrap_or(&self.terminator)
    }

    /// `all` ends in the terminator.
    fn new(mut all: Vec<Instruction>, successors: &[u32]) -> Self {
        let terminator = all.pop().expect("a block has a terminator");
        Self { instructions: all, terminator, targets: successors.iter().copied().map(BlockId).collect() }
    }
}

impl Instruction {
    pub fn as_call(&self) -> Option<&Call> {
        if let Kind::Call(call) = &self.kind { Some(call) } else { None }
    }

    /// None for anything but a call.
    pub fn arguments(&self) -> &[Operand] {
        &self.operands[..self.as_call().map_or(0, |call| call.placings.len())]
    }

    /// `None` for inline assembly, and for anything but a call.
    pub fn callee(&self) -> Option<&Operand> {
        self.operands.get(self.as_call()?.placings.len())
    }

    pub fn called_symbol(&self) -> Option<SymbolId> {
        if let Value::Symbol(symbol) = self.callee()?.value { Some(symbol) } else { None }
    }
}

impl Operand {
    pub fn local(&self) -> Option<usize> {
        if let Value::Local(number) = self.value { Some(number as usize) } else { None }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.value, Value::Integer(0) | Value::Zero)
    }
}

impl Value {
    fn lane_number(&self) -> Option<u32> {
        if let Self::Integer(number) = *self { number.try_into().ok() } else { None }
    }
}

/// The survey has given every symbol a name of its own.
fn by_name(symbols: &[Symbol]) -> FxHashMap<&str, SymbolId> {
    symbols.iter().map(|symbol| symbol.name.as_str()).zip((0..).map(SymbolId)).collect()
}
