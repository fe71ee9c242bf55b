//! What a function does with each base: the relations that the rules follow.

mod calls;
mod collect;
mod cursors;
mod integers;
mod library;
mod modelled;
mod resumes;
mod tag_overflows;
mod walks;

pub(crate) use collect::{Context, collect};

use crate::body::values::Port;
use crate::ids::{BaseId, CallId, FunctionId, SignatureId, SymbolId, TermId, UseId};
use crate::terms::{Counter, Input};

/// One use of `base + offset`.
#[derive(Clone, Debug)]
pub struct Use {
    pub instruction: u32,
    pub base: BaseId,
    pub offset: TermId,
    /// The value is a scalar pointer, which the instrumenter can clean; not a carrier.
    pub is_pointer: bool,
    /// Has no value when the function's inputs rule the use out.
    pub guard: Option<TermId>,
    pub kind: UseKind,
    /// The modelled function that makes it.
    pub model: Option<SymbolId>,
}

#[derive(Clone, Copy, Debug)]
pub enum UseKind {
    Access(Access),
    /// It is the value of a [`Effect::StorePointer`]. `operand` is where a scalar pointer stands in the instruction.
    Stored {
        at: UseId,
        operand: Option<u32>,
        searched: bool,
    },
    /// It becomes another base. A `searched` one first moves on to some byte that a scan has read.
    Flow {
        to: BaseId,
        searched: bool,
    },
    Argument {
        call: CallId,
        port: Port,
    },
    Callee {
        call: CallId,
    },
    Returned {
        lane: u8,
    },
    /// Its order or distance from the `other` use matters, which only makes sense within one object.
    Compared {
        other: UseId,
    },
    /// It is compared or tested without being followed; for the sake of sentinels.
    Observed,
    /// It is held from one iteration of a loop to the next.
    Carried,
    Escape(Escape),
}

#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub effect: Effect,
    pub length: TermId,
    /// `offset + length`, where that is known better than its parts.
    pub end: Option<TermId>,
    /// Indices into the function's walks: ways to see it, of which one must hold.
    pub walks: [Option<u32>; 3],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Read,
    /// Reads forwards, without gaps, and may stop early.
    Scan,
    Write,
    Zero,
    Update,
    /// Of a pointer, or without `typed` of an integer that may be one.
    LoadPointer {
        into: BaseId,
        typed: bool,
    },
    StorePointer {
        value: UseId,
        typed: bool,
    },
    CopyFrom {
        to: Option<UseId>,
    },
    CopyTo {
        from: Option<UseId>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Escape {
    /// Into memory that is no stack allocation.
    Stored,
    Arithmetic,
    /// Onto a stream, as text.
    Printed,
    UnknownInstruction,
    UnknownCallee(CallId),
    Kept(CallId),
    Variadic(CallId),
    Assembly(CallId),
    VaList,
}

#[derive(Clone, Debug)]
pub struct CallSite {
    pub instruction: u32,
    pub target: Target,
    pub symbol: Option<SymbolId>,
    pub signature: SignatureId,
    /// The numbers that the callee gets; it may be given anything for the others.
    pub inputs: Vec<(Input, TermId)>,
    pub results: Vec<(u8, BaseId)>,
    /// The uses of its callee and arguments.
    pub uses: std::ops::Range<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Direct(FunctionId),
    /// This body, or some other.
    Replaceable(FunctionId),
    Indirect,
    Modelled,
    Outside,
}

/// Accesses that together move through memory without leaving a granule out.
#[derive(Clone, Debug)]
pub struct Walk {
    /// Where the first iteration's accesses begin, and how many bytes they span.
    pub start: TermId,
    pub span: u64,
    /// It may also begin beside one of its probes, in which case `start` says nothing.
    pub resumes: bool,
    pub step: i64,
    /// How far outside an allocation any of its accesses can be, the first time that one is.
    pub reach: u64,
    /// The bytes that it moves for each step of a counter, and the steps that it may need beyond the allocation.
    pub unit: u64,
    pub spare_units: u64,
    /// The walk is straight until one of these wraps. Each comes with its first value.
    pub counters: Vec<(TermId, Counter)>,
    /// The instructions that run before each move.
    pub probes: Vec<u32>,
}

/// Functions of the module that a library call may call back, with pointers into the library's own frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Callback {
    Function(SymbolId),
    /// Any whose address is taken and whose parameters fit `sa_sigaction`.
    SignalHandlers,
    /// Any whose address is taken.
    Any,
}

impl Effect {
    /// The use that a store or a copy takes its data from.
    pub fn source(self) -> Option<UseId> {
        match self {
            Self::StorePointer { value, .. } => Some(value),
            Self::CopyTo { from } => from,
            Self::Write | Self::Zero | Self::Update => None,
            Self::Read | Self::Scan | Self::LoadPointer { .. } | Self::CopyFrom { .. } => None,
        }
    }

    /// The base that a load yields.
    pub fn loaded(self) -> Option<BaseId> {
        match self {
            Self::LoadPointer { into, .. } => Some(into),
            Self::Read | Self::Scan | Self::Update | Self::CopyFrom { .. } => None,
            Self::Write | Self::Zero | Self::StorePointer { .. } | Self::CopyTo { .. } => None,
        }
    }

    pub fn writes(self) -> bool {
        match self {
            Self::Write | Self::Zero | Self::Update | Self::StorePointer { .. } | Self::CopyTo { .. } => true,
            Self::Read | Self::Scan | Self::LoadPointer { .. } | Self::CopyFrom { .. } => false,
        }
    }
}

impl Use {
    /// The base that a flow or a load yields.
    pub fn result(&self) -> Option<BaseId> {
        match self.kind {
            UseKind::Flow { to, .. } => Some(to),
            UseKind::Access(access) => access.effect.loaded(),
            UseKind::Stored { .. } | UseKind::Argument { .. } | UseKind::Callee { .. } | UseKind::Returned { .. } => {
                None
            }
            UseKind::Compared { .. } | UseKind::Observed | UseKind::Carried | UseKind::Escape(_) => None,
        }
    }

    pub fn terms(&self) -> impl Iterator<Item = TermId> + use<> {
        let (length, end) = if let UseKind::Access(it) = self.kind { (Some(it.length), it.end) } else { (None, None) };
        [Some(self.offset), self.guard, length, end].into_iter().flatten()
    }
}

impl Walk {
    pub fn terms(&self) -> impl Iterator<Item = TermId> {
        std::iter::once(self.start).chain(self.counters.iter().map(|&(first, _)| first))
    }
}
