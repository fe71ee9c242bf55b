//! Reads LLVM IR into the plain relations that colorstack reasons about. Nothing here decides what is safe.
//!
//! [`load`] reads the files. The [`survey`] takes sizes, symbols and lines from LLVM, and a reader the instructions.
//! Each function then becomes a [`body`], whose pointers are split into [`bases`] and offsets ([`terms`]), and whose
//! instructions become [`uses`] of those.

pub mod bases;
pub mod body;
mod boundary;
mod code;
pub mod dump;
mod function;
mod header;
pub mod ids;
pub mod models;
mod program;
mod scalars;
mod signatures;
pub mod survey;
pub mod terms;
pub mod uses;

pub use boundary::{Boundary, ForeignPointers};
pub use code::ExtractError;
pub use colorstack_llvm::load;
#[doc(hidden)]
pub use function::SentWord;
pub use function::{Function, Slot};
pub use header::Header;
pub use program::{Program, Surveyed};
