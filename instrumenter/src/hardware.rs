//! The CPUs that a hardened module is made for.

use crate::Error;

/// What a hardened program does where the CPU or the kernel has no MTE.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum WithoutMte {
    /// End with a message and status 127
    #[default]
    Stop,
    /// Run unprotected. Where there is MTE, the protection is the same
    Run,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hardware {
    Mte,
    MteIfPresent,
    Analogue,
}

impl Hardware {
    pub fn new(analogue: bool, without_mte: WithoutMte) -> Result<Self, Error> {
        match (analogue, without_mte) {
            (false, WithoutMte::Stop) => Ok(Self::Mte),
            (false, WithoutMte::Run) => Ok(Self::MteIfPresent),
            (true, WithoutMte::Stop) => Ok(Self::Analogue),
            (true, WithoutMte::Run) => Err(Error::Unsupported {
                cause: "an analogue never uses MTE, so --without-mte=run would not protect it anywhere".into(),
                remedy: "give only one of the two".into(),
            }),
        }
    }

    /// As the module's marker records it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mte => "mte",
            Self::MteIfPresent => "mte-if-present",
            Self::Analogue => "analogue",
        }
    }
}
