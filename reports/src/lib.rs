//! The colorstack classification file and its renderings.

pub mod classification;

pub use classification::*;
