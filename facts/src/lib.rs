//! Reads LLVM IR into the plain relations that colorstack reasons about.

pub mod load;
