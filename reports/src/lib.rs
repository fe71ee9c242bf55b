//! The renderings of a colorstack classification: terminal, HTML, SARIF, and changes against a baseline.

pub mod baseline;
pub mod html;
mod places;
mod remedies;
pub mod report;
pub mod sarif;
pub mod sources;
pub mod terminal;
#[doc(hidden)]
pub mod unseen;

pub use colorstack_format::classification::{self, *};
pub use colorstack_format::{catalog, decode, layout, names, output};

/// The classification as a file.
pub mod json {
    pub use colorstack_format::json::*;

    /// The JSON Schema of the file.
    pub const SCHEMA: &str = include_str!("../schema/classification.schema.json");
}
