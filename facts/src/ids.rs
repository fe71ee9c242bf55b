//! Typed indices. Those of blocks, values, terms, bases, uses and calls count within one function.

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                self.0.fmt(formatter)
            }
        }
    )*};
}

ids! {
    /// A function, variable, alias or ifunc of the module.
    SymbolId,
    /// A function with a body.
    FunctionId,
    /// A list of parameter types.
    SignatureId,
    LocationId,
    /// An `alloca`, counted within its function.
    SlotId,
    BlockId,
    LoopId,
    ValueId,
    TermId,
    BaseId,
    UseId,
    CallId,
    /// One content of a variable slot: a store, a merge of stores, or what was there before.
    VersionId,
}
