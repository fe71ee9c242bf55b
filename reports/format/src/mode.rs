//! How a module was hardened, which the instrumenter records and the verifier reads.

/// The named metadata that marks an instrumented module.
pub const MARKER: &str = "colorstack.instrumented";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Protect {
    /// Forged pointers can neither read nor write protected memory
    #[default]
    All,
    /// Forged pointers cannot write protected memory
    Writes,
}

impl Protect {
    /// As `--protect` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::All => "all",
            Self::Writes => "writes",
        }
    }
}
