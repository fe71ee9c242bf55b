//! A classification with the rest of its file, which the commands read beside it.

use super::{Classification, is_default};
use serde::{Deserialize, Serialize};

#[doc(hidden)]
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Analysis {
    pub classification: Classification,
    pub pointer_free: Vec<PointerFree>,
    pub stack_readers: Vec<StackReader>,
}

/// A function that may load from any stack.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StackReader {
    pub name: String,
    /// Its place in [`Classification::functions`].
    pub function: u32,
    /// It is not marked itself, but holds a copy of a function that is.
    #[serde(default, skip_serializing_if = "is_default")]
    pub inlined: bool,
    /// The loads and copies of which no verdict expects a tag check.
    pub reads: Vec<u32>,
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
