//! Reads LLVM IR into the plain relations that colorstack reasons about. Nothing here decides what is safe.
//!
//! [`load`] reads the files. The [`survey`] takes what only LLVM knows, and `llvm-ir` parses the rest. Each function
//! then becomes a [`body`], whose pointers are split into [`bases`] and offsets ([`terms`]), and whose instructions
//! become [`uses`] of those.

pub mod bases;
pub mod body;
mod boundary;
pub mod dump;
mod function;
mod header;
pub mod ids;
pub mod models;
mod program;
mod signatures;
pub mod survey;
pub mod terms;
pub mod uses;

pub use boundary::{Boundary, ForeignPointers};
pub use colorstack_llvm::load;
#[doc(hidden)]
pub use function::SentWord;
pub use function::{Function, Slot};
pub use header::Header;
pub use program::{ExtractError, Program, Surveyed};
