//! End-to-end tests, campaigns and benchmarks of colorstack.
//!
//! Everything here drives the built commands, as a user would. A typical test:
//!
//! ```no_run
//! use colorstack_testsuite::{Protect, Run, Scratch, qemu};
//!
//! # fn main() -> anyhow::Result<()> {
//! let scratch = Scratch::new()?;
//! let module = scratch.compile_text("hello.c", "int main(void) { return 0; }", &["-O2"])?;
//! let tagged = scratch.harden(&module, Protect::All)?;
//! qemu(&scratch.executable(&tagged, "-O2", &[])?).succeed()?;
//! # Ok(())
//! # }
//! ```

pub mod attacks;
pub mod cases;
pub mod corpus;
pub mod csmith;
pub mod debian;
pub mod fuzz;
pub mod generated;
pub mod mutants;
pub mod oracle;

mod process;
mod scratch;
mod tally;
mod tools;

pub use process::{Finished, Run};
pub use scratch::{Protect, Scratch};
pub use tally::Tally;
pub use tools::*;
