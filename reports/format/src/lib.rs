//! The colorstack classification: its types and its JSON, the tags, and the frame layout.
//!
//! It also holds what every command needs to read text and to write a file safely.

pub mod catalog;
pub mod classification;
pub mod decode;
pub mod json;
pub mod layout;
mod mode;
pub mod names;
pub mod output;
mod place;

pub use classification::*;
pub use mode::{MARKER, Protect};
pub use place::{is_rust_library, is_system_header};
