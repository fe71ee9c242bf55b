//! colorstack's one layer over LLVM: [`load`] reads modules, and [`ir`] wraps the C interface.

pub mod ir;
pub mod load;

pub use inkwell::context::Context;
/// A module that is freed when it is dropped. An [`ir::Module`] borrows one.
pub use inkwell::module::Module as OwnedModule;
