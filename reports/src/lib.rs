//! The colorstack classification file and its renderings.

pub mod classification;
pub mod decode;
pub mod json;
pub mod layout;
pub mod output;

pub use classification::*;
