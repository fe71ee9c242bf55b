//! A classification with the rest of its file, which only the reports read.

use super::{Classification, is_default};
use serde::{Deserialize, Serialize};

#[doc(hidden)]
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Analysis {
    pub classification: Classification,
    pub pointer_free: Vec<PointerFree>,
}

/// An unknown or replaceable function that no call can hand a stack address.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PointerFree {
    pub name: String,
    /// The program is open, and calls nothing beyond the C library but such functions as this.
    #[serde(default, skip_serializing_if = "is_default")]
    pub opens: bool,
}
