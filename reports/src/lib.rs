//! The colorstack classification file and its renderings.

pub mod baseline;
pub mod catalog;
pub mod classification;
pub mod decode;
pub mod html;
pub mod json;
pub mod layout;
pub mod names;
pub mod output;
pub mod report;
pub mod sarif;
pub mod sources;
pub mod terminal;

pub use classification::*;
