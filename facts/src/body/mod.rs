//! A function, reduced to what matters here: its values, what it does to memory, and what its branches establish.

pub mod cfg;
mod halts;
mod instructions;
mod intrinsics;
pub mod lifetimes;
mod registers;
mod translate;
pub mod values;
pub mod variables;

pub(crate) use halts::cut_returns;
pub(crate) use translate::{Translation, translate};

use crate::ids::{BlockId, SignatureId, SlotId, SymbolId, ValueId};
use cfg::Cfg;
use lifetimes::Lifetime;
use smallvec::SmallVec;
use values::{Port, Values};
use variables::Variables;

pub struct Body {
    pub cfg: Cfg,
    pub values: Values,
    /// The first instruction of each block of the IR.
    pub block_starts: Vec<u32>,
    pub parameters: Vec<(Port, ValueId)>,
    pub actions: Vec<Action>,
    pub branches: Vec<Branch>,
    /// One for every slot.
    pub lifetimes: Vec<Lifetime>,
    pub variables: Variables,
    /// The instruction behind each scalar that is computed or loaded.
    pub results: Vec<(u32, BlockId, ValueId)>,
}

/// Something that an instruction does with pointers, or with integers that may be pointers.
pub struct Action {
    pub instruction: u32,
    pub block: BlockId,
    pub kind: ActionKind,
}

pub enum ActionKind {
    /// `value` is `None` unless it is an integer or a pointer.
    Load {
        address: ValueId,
        size: u64,
        value: Option<ValueId>,
        of_pointer: bool,
    },
    Store {
        address: ValueId,
        size: u64,
        value: Option<ValueId>,
        of_pointer: bool,
        zero: bool,
    },
    /// An atomic read and write.
    Update {
        address: ValueId,
        size: u64,
    },
    Call(Box<Call>),
    Return(SmallVec<[(u8, ValueId); 2]>),
    Hint {
        slot: SlotId,
        safe: bool,
    },
    /// The value goes where it cannot be followed.
    Lose(ValueId, Loss),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    UnknownInstruction,
    StoredAtomically,
    VaList,
}

pub struct Call {
    pub callee: Callee,
    pub signature: SignatureId,
    /// How many arguments the call's type names.
    pub fixed_arguments: u32,
    pub argument_count: u32,
    pub arguments: Vec<Argument>,
    pub results: SmallVec<[(u8, ValueId); 2]>,
}

#[derive(Clone, Copy)]
pub enum Callee {
    Symbol(SymbolId),
    Pointer(ValueId),
    Assembly,
}

#[derive(Clone, Copy)]
pub struct Argument {
    pub port: Port,
    pub value: ValueId,
    /// The callee gets a copy of the memory, not the pointer.
    pub by_value: bool,
}

/// On entry to `block`, the one-bit `condition` is `holds`.
pub struct Branch {
    pub block: BlockId,
    pub condition: ValueId,
    pub holds: bool,
}

impl Body {
    /// The block of the IR that holds an instruction, and the instruction's position in it.
    #[doc(hidden)]
    pub fn locate(&self, instruction: u32) -> (BlockId, usize) {
        let block = self.block_starts.partition_point(|&start| start <= instruction) - 1;
        (BlockId::new(block), (instruction - self.block_starts[block]) as usize)
    }
}

impl Call {
    pub fn symbol(&self) -> Option<SymbolId> {
        if let Callee::Symbol(symbol) = self.callee { Some(symbol) } else { None }
    }

    pub fn argument(&self, index: u32) -> Option<ValueId> {
        self.arguments.iter().find(|argument| argument.port == Port { index, lane: 0 }).map(|argument| argument.value)
    }
}
