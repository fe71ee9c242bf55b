//! The integers and pointers of a function, as one graph in which equal pure expressions are one value.
//!
//! Arithmetic wraps: no flag or attribute of the IR is carried over. A small aggregate is split into its *lanes*.

pub use crate::scalars::{Cast, Operator, Predicate, Type};

use super::cfg::Cfg;
use crate::ids::{BlockId, SlotId, SymbolId, ValueId};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Values {
    pub all: Vec<Value>,
    pub phis: Vec<Phi>,
    known: FxHashMap<(Definition, Type), ValueId>,
}

#[derive(Clone, Copy, Debug)]
pub struct Value {
    pub definition: Definition,
    pub ty: Type,
    /// The first block in which everything that it depends on is known.
    pub home: BlockId,
}

/// A parameter or an argument, or one lane of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Port {
    pub index: u32,
    pub lane: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Definition {
    /// Sign-extended. The null pointer is 0.
    Constant(i64),
    Symbol(SymbolId, i64),
    /// Any value; the number keeps two of them apart.
    Unknown(u32),
    Parameter(Port),
    Slot(SlotId),
    Loaded {
        instruction: u32,
        lane: u8,
    },
    Result {
        instruction: u32,
        lane: u8,
    },
    Phi(u32),
    Binary(Operator, ValueId, ValueId),
    Cast(Cast, ValueId),
    Compare(Predicate, ValueId, ValueId),
    Select(ValueId, ValueId, ValueId),
    /// A pointer plus a 64-bit number of bytes.
    Offset(ValueId, ValueId),
    /// A pointer that becomes an integer or a lane.
    Packed {
        instruction: u32,
        operand: u8,
        pointer: ValueId,
    },
    /// An integer or a lane that becomes a pointer.
    Unpacked {
        instruction: u32,
        carrier: ValueId,
    },
}

pub struct Phi {
    pub inputs: Vec<(BlockId, ValueId)>,
    /// An instruction at the start of its block.
    pub instruction: u32,
}

impl Port {
    /// The lane that stands for whatever makes an argument more than one integer, pointer or float.
    pub(crate) const REST: u8 = u8::MAX;
}

impl Definition {
    /// Those of a phi are in [`Values::phis`].
    pub fn operands(self) -> impl Iterator<Item = ValueId> {
        let operands = match self {
            Self::Cast(_, only) | Self::Packed { pointer: only, .. } | Self::Unpacked { carrier: only, .. } => {
                [Some(only), None, None]
            }
            Self::Binary(_, a, b) | Self::Compare(_, a, b) | Self::Offset(a, b) => [Some(a), Some(b), None],
            Self::Select(condition, a, b) => [Some(condition), Some(a), Some(b)],
            _ => [None; 3],
        };
        operands.into_iter().flatten()
    }
}

impl std::ops::Index<ValueId> for Values {
    type Output = Value;

    fn index(&self, value: ValueId) -> &Value {
        &self.all[value.index()]
    }
}

impl Values {
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = ValueId> + use<> {
        (0..self.all.len()).map(ValueId::new)
    }

    /// A value that comes into being in a block.
    pub fn leaf(&mut self, definition: Definition, ty: Type, home: BlockId) -> ValueId {
        self.all.push(Value { definition, ty, home });
        ValueId::new(self.all.len() - 1)
    }

    pub fn unknown(&mut self, ty: Type, home: BlockId) -> ValueId {
        self.leaf(Definition::Unknown(self.all.len() as u32), ty, home)
    }

    pub fn phi(&mut self, ty: Type, home: BlockId, instruction: u32, inputs: Vec<(BlockId, ValueId)>) -> ValueId {
        self.phis.push(Phi { inputs, instruction });
        self.leaf(Definition::Phi(self.phis.len() as u32 - 1), ty, home)
    }

    pub fn constant(&mut self, number: i64, ty: Type) -> ValueId {
        self.shared(Definition::Constant(ty.sign_extend(number)), ty, Cfg::ENTRY)
    }

    /// A value that depends on its operands alone.
    pub fn pure(&mut self, definition: Definition, ty: Type, cfg: &Cfg) -> ValueId {
        if let Some(simpler) = self.simplify(definition, ty) {
            return simpler;
        }
        let home = definition.operands().map(|operand| self[operand].home).max_by_key(|&block| cfg.position(block));
        self.shared(definition, ty, home.unwrap_or(Cfg::ENTRY))
    }

    pub fn as_constant(&self, value: ValueId) -> Option<i64> {
        match self[value].definition {
            Definition::Constant(number) => Some(number),
            _ => None,
        }
    }

    pub fn phi_inputs(&self, value: ValueId) -> &[(BlockId, ValueId)] {
        match self[value].definition {
            Definition::Phi(phi) => &self.phis[phi as usize].inputs,
            _ => &[],
        }
    }

    /// Operands, or the inputs of a phi.
    pub fn sources(&self, value: ValueId) -> impl Iterator<Item = ValueId> {
        self[value].definition.operands().chain(self.phi_inputs(value).iter().map(|&(_, input)| input))
    }

    /// Every value that the given ones are computed from, themselves included.
    pub fn slice(&self, mut pending: Vec<ValueId>) -> Vec<bool> {
        let mut included = vec![false; self.all.len()];
        while let Some(value) = pending.pop() {
            if !std::mem::replace(&mut included[value.index()], true) {
                pending.extend(self.sources(value));
            }
        }
        included
    }

    /// Frees what only building needs.
    pub fn seal(&mut self) {
        self.known = FxHashMap::default();
    }

    fn shared(&mut self, definition: Definition, ty: Type, home: BlockId) -> ValueId {
        let next = ValueId::new(self.all.len());
        let value = *self.known.entry((definition, ty)).or_insert(next);
        if value == next {
            self.all.push(Value { definition, ty, home });
        }
        value
    }

    fn simplify(&mut self, definition: Definition, ty: Type) -> Option<ValueId> {
        let number = match definition {
            Definition::Offset(same, zero) | Definition::Binary(Operator::Add | Operator::Sub, same, zero)
                if self.as_constant(zero) == Some(0) =>
            {
                return Some(same);
            }
            Definition::Binary(Operator::Mul, same, one) if self.as_constant(one) == Some(1) => return Some(same),
            Definition::Binary(operator, a, b) => {
                let (a, b) = (self.as_constant(a)?, self.as_constant(b)?);
                match operator {
                    Operator::Add => a.wrapping_add(b),
                    Operator::Sub => a.wrapping_sub(b),
                    Operator::Mul => a.wrapping_mul(b),
                    _ => return None,
                }
            }
            Definition::Cast(Cast::Extend { signed: true } | Cast::Truncate, from) => self.as_constant(from)?,
            Definition::Cast(Cast::Extend { signed: false }, from) => {
                self.as_constant(from)? & (u64::MAX >> (64 - self[from].ty.bits())) as i64
            }
            _ => return None,
        };
        Some(self.constant(number, ty))
    }
}
