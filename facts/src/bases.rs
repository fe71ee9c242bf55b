//! Every pointer is one *base* plus an offset. So is every *carrier*: an integer or lane that may hold a pointer.
//!
//! A phi or select of one base keeps that base. One of several bases is a base itself, which the others flow into.

use crate::body::values::{Definition, Port, Type, Values};
use crate::ids::{BaseId, SlotId, SymbolId, ValueId};
use crate::survey::Symbol;
use rustc_hash::FxHashMap;

/// After this many rounds every phi that waits for a later value counts as a merge.
const MOST_ROUNDS: usize = 12;

#[derive(Clone, Copy, Debug)]
pub struct Base {
    pub origin: Origin,
    pub is_carrier: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// A pointer or carrier that nothing is known of; a carrier may be any number.
    Unknown,
    Null,
    /// The address of a writable or unknown symbol.
    Global,
    /// The address of a function, or of a constant that holds such addresses.
    Symbol(SymbolId),
    Slot(SlotId),
    Parameter(Port),
    Loaded {
        instruction: u32,
    },
    Result {
        instruction: u32,
    },
    Merge,
    Packed {
        instruction: u32,
        operand: u8,
    },
    Unpacked {
        instruction: u32,
    },
}

pub struct Bases {
    pub all: Vec<Base>,
    /// The value that each base is, where there is only one.
    defining: Vec<Option<ValueId>>,
    of_value: Vec<BaseId>,
    symbols: FxHashMap<SymbolId, BaseId>,
}

impl BaseId {
    pub const UNKNOWN: Self = Self(0);
    /// Any integer that is not a copy of a pointer.
    pub const NUMBER: Self = Self(1);
    pub const NULL: Self = Self(2);
    pub const GLOBAL: Self = Self(3);

    /// It stands for many values, none of them a stack address that can be followed.
    pub fn is_shared(self) -> bool {
        self <= Self::GLOBAL
    }
}

impl Bases {
    pub fn new(values: &Values, word: Type, symbols: &[Symbol]) -> Self {
        let shared =
            [(Origin::Unknown, false), (Origin::Unknown, true), (Origin::Null, false), (Origin::Global, false)];
        let mut bases = Self {
            all: shared.map(|(origin, is_carrier)| Base { origin, is_carrier }).into(),
            defining: vec![None; shared.len()],
            of_value: vec![BaseId::NUMBER; values.all.len()],
            symbols: FxHashMap::default(),
        };
        let mut derived = Vec::new();
        for value in values.ids().filter(|&value| [Type::Pointer, word].contains(&values[value].ty)) {
            match bases.of_leaf(values, value, symbols) {
                Some(base) => bases.of_value[value.index()] = base,
                None => derived.push(value),
            }
        }
        for round in 0.. {
            let late = |phi| values.phi_inputs(phi).iter().any(|&(_, input)| input >= phi);
            derived.iter().for_each(|&value| bases.derive(values, value));
            let wrong = |&&value: &&ValueId| {
                let disagrees = values.phi_inputs(value).iter().any(|&(_, input)| bases.of(input) != bases.of(value));
                !bases.is_defined_by(value) && (disagrees || round == MOST_ROUNDS && late(value))
            };
            let merges: Vec<_> = derived.iter().filter(wrong).copied().collect();
            if merges.is_empty() {
                break;
            }
            for value in merges {
                bases.of_value[value.index()] = bases.add(Origin::Merge, values, value);
            }
        }
        bases
    }

    pub fn of(&self, value: ValueId) -> BaseId {
        self.of_value[value.index()]
    }

    pub fn origin(&self, base: BaseId) -> Origin {
        self.all[base.index()].origin
    }

    pub fn defining(&self, base: BaseId) -> Option<ValueId> {
        self.defining[base.index()]
    }

    pub fn is_defined_by(&self, value: ValueId) -> bool {
        self.defining(self.of(value)) == Some(value)
    }

    pub fn may_be_stack(&self, base: BaseId) -> bool {
        !base.is_shared() && !matches!(self.origin(base), Origin::Symbol(_))
    }

    /// Covers values that were made after the bases, none of them a leaf or a merge.
    pub fn extend(&mut self, values: &Values) {
        for value in &values.all[self.of_value.len()..] {
            self.of_value.push(match value.definition {
                Definition::Offset(pointer, _) => self.of(pointer),
                _ => BaseId::NUMBER,
            });
        }
    }

    pub fn of_symbol(&mut self, id: SymbolId, symbols: &[Symbol]) -> BaseId {
        let symbol = &symbols[id.index()];
        if !symbol.is_function && symbol.contents.as_ref().is_none_or(|contents| contents.pointers.is_empty()) {
            return BaseId::GLOBAL;
        }
        *self.symbols.entry(id).or_insert_with(|| {
            self.all.push(Base { origin: Origin::Symbol(id), is_carrier: false });
            self.defining.push(None);
            BaseId::new(self.all.len() - 1)
        })
    }

    fn of_leaf(&mut self, values: &Values, value: ValueId, symbols: &[Symbol]) -> Option<BaseId> {
        let origin = match values[value].definition {
            Definition::Phi(_) | Definition::Select(..) | Definition::Offset(..) => return None,
            Definition::Constant(0) => return Some(BaseId::NULL),
            Definition::Symbol(symbol, _) => return Some(self.of_symbol(symbol, symbols)),
            Definition::Slot(slot) => Origin::Slot(slot),
            Definition::Parameter(port) => Origin::Parameter(port),
            Definition::Loaded { instruction, .. } => Origin::Loaded { instruction },
            Definition::Result { instruction, .. } => Origin::Result { instruction },
            Definition::Packed { instruction, operand, .. } => Origin::Packed { instruction, operand },
            Definition::Unpacked { instruction, .. } => Origin::Unpacked { instruction },
            _ if values[value].ty == Type::Pointer => return Some(BaseId::UNKNOWN),
            _ => return Some(BaseId::NUMBER),
        };
        Some(self.add(origin, values, value))
    }

    /// Assumes that what comes round a loop agrees with what enters it; the caller checks that.
    fn derive(&mut self, values: &Values, value: ValueId) {
        if self.is_defined_by(value) {
            return;
        }
        let has_base = |input: ValueId| {
            input < value
                || !matches!(
                    values[input].definition,
                    Definition::Phi(_) | Definition::Select(..) | Definition::Offset(..)
                )
        };
        let inputs: Vec<_> = match values[value].definition {
            Definition::Offset(pointer, _) => return self.of_value[value.index()] = self.of(pointer),
            Definition::Select(_, a, b) => vec![a, b],
            _ => values.sources(value).filter(|&input| has_base(input)).collect(),
        };
        let first = inputs.first().map(|&input| self.of(input));
        self.of_value[value.index()] = match first {
            Some(base) if inputs.iter().all(|&input| self.of(input) == base) => base,
            _ => self.add(Origin::Merge, values, value),
        };
    }

    fn add(&mut self, origin: Origin, values: &Values, value: ValueId) -> BaseId {
        self.all.push(Base { origin, is_carrier: values[value].ty != Type::Pointer });
        self.defining.push(Some(value));
        BaseId::new(self.all.len() - 1)
    }
}
