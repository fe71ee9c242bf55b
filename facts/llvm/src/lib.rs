//! colorstack's one layer over LLVM: [`load`] reads modules, and [`ir`] wraps the C interface.
//!
//! A build has one release of LLVM. `ir/release.rs` holds what differs between them.

pub mod ir;
pub mod load;
#[doc(hidden)]
pub mod newer;
#[doc(hidden)]
pub mod record;

pub use inkwell::context::Context;
/// A module that is freed when it is dropped. An [`ir::Module`] borrows one.
pub use inkwell::module::Module as OwnedModule;
