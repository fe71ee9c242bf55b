//! What the rest of the module needs to know of a function.

use crate::body::values::Type;
use crate::code::{self, Types};
use crate::ids::{LocationId, SignatureId, SymbolId};

pub struct Header {
    pub symbol: SymbolId,
    pub declared: Option<LocationId>,
    pub signature: SignatureId,
    /// This body is the one that runs, and every direct call of it fits its parameters.
    pub is_final: bool,
    /// Its result, if that is one integer.
    pub result: Option<Type>,
    /// The same for functions that call each other in a cycle.
    pub component: u32,
    /// It is small, and returns a pointer that it was given.
    pub forwards: bool,
    pub(crate) fits_signal_handler: bool,
    pub(crate) shape: Option<CallbackShape>,
}

/// The types of the callbacks whose arguments lead to data that the adversary may have chosen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CallbackShape {
    /// `void (int, siginfo_t *, void *)`
    SignalHandler,
    /// The same without its last parameter.
    ShortSignalHandler,
    /// `void (union sigval)`
    Notifier,
    /// `int (const void *, const void *)`, perhaps with a third pointer.
    Comparator,
    /// `ssize_t (void *, char *, size_t)`
    Cookie,
}

impl CallbackShape {
    pub(crate) fn of(function: &code::Function, types: &Types) -> Option<Self> {
        use code::Layout::{Integer, Pointer, Void};
        let parameters: Vec<_> = function.parameters.iter().map(|parameter| &types[parameter.ty]).collect();
        match (&types[function.result], &parameters[..]) {
            (Void, [Integer(32), Pointer { .. }, Pointer { .. }]) => Some(Self::SignalHandler),
            (Void, [Integer(32), Pointer { .. }]) => Some(Self::ShortSignalHandler),
            (Void, [Integer(64)]) => Some(Self::Notifier),
            (Integer(32), [Pointer { .. }, Pointer { .. }] | [Pointer { .. }, Pointer { .. }, Pointer { .. }]) => {
                Some(Self::Comparator)
            }
            (Integer(64), [Pointer { .. }, Pointer { .. }, Integer(64)]) => Some(Self::Cookie),
            _ => None,
        }
    }
}
