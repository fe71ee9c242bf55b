//! The types of the values that are followed, and the operations on them.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// Of at most 64 bits. A pointer inside an aggregate is an integer of its width.
    Integer(u8),
    Pointer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div { signed: bool },
    Rem { signed: bool },
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight { signed: bool },
    Min { signed: bool },
    Max { signed: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cast {
    Extend {
        signed: bool,
    },
    Truncate,
    /// Leading zeros, or trailing ones; of 0, the width if `total` and anything otherwise.
    Zeros {
        leading: bool,
        total: bool,
    },
    Ones,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Predicate {
    Equal,
    Unequal,
    Less { signed: bool, strict: bool },
    Greater { signed: bool, strict: bool },
}

impl Predicate {
    #[must_use]
    pub fn negated(self) -> Self {
        match self {
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
            Self::Less { signed, strict } => Self::Greater { signed, strict: !strict },
            Self::Greater { signed, strict } => Self::Less { signed, strict: !strict },
        }
    }

    /// The same comparison with its sides exchanged.
    #[must_use]
    pub fn swapped(self) -> Self {
        match self {
            Self::Less { signed, strict } => Self::Greater { signed, strict },
            Self::Greater { signed, strict } => Self::Less { signed, strict },
            symmetric => symmetric,
        }
    }

    pub fn is_ordering(self) -> bool {
        !matches!(self, Self::Equal | Self::Unequal)
    }

    pub fn excludes_equal(self) -> bool {
        matches!(self, Self::Unequal | Self::Less { strict: true, .. } | Self::Greater { strict: true, .. })
    }
}

impl Type {
    /// Pointers are reasoned about as 64-bit offsets.
    pub fn bits(self) -> u8 {
        match self {
            Self::Integer(bits) => bits,
            Self::Pointer => 64,
        }
    }

    pub fn sign_extend(self, number: i64) -> i64 {
        number << (64 - self.bits()) >> (64 - self.bits())
    }
}
