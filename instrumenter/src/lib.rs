//! Tags stack frames and masks pointers for colorstack.
//!
//! [`instrument`] masks pointers first, while every `alloca` is still the one that was classified. It then lays out
//! and tags the frames, and links the runtime, so that neither pass sees the other's code or the runtime's. Last, it
//! makes the behaviour of all that code defined.

pub mod cli;
mod defined;
mod frames;
mod hardware;
mod masks;
mod output;
pub mod program;
mod routines;
mod runtime;

pub use colorstack_driver as driver;
pub use colorstack_format::{MARKER, Protect};
pub use colorstack_llvm::ir;
pub use colorstack_verifier as verify;
pub use output::write_module;

use colorstack_facts::models::Models;
use colorstack_format::{Classification, StackReader};
use colorstack_llvm::load::Loaded;
use hardware::{Hardware, WithoutMte};
use program::Program;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Options {
    pub protect: Protect,
    /// Ordinary instructions stand in for MTE's. The result protects nothing.
    pub analogue: bool,
}

/// Each message gives the cause and the remedy; the caller adds the file.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "the classification was made for another module; run colorstack-analyze on the same files, in the same order"
    )]
    OtherModule,
    #[error(
        "the classification does not fit its module: {0}; run colorstack-analyze again, and do not edit its output"
    )]
    Edited(String),
    #[error("the module is for `{0}`, not 64-bit AArch64 Linux; compile it with --target=aarch64-linux-gnu")]
    OtherTarget(String),
    #[error("the module is already instrumented; give the compiler's own output")]
    AlreadyInstrumented,
    /// Something in the program that cannot be instrumented.
    #[error("{cause}; {remedy}")]
    Unsupported { cause: String, remedy: String },
    #[error("colorstack made invalid IR, which is a bug in colorstack; please report it with the input:\n{0}")]
    InvalidOutput(String),
}

/// Hardens `loaded.module` in place. After an error the module is of no use.
pub fn instrument(loaded: &Loaded<'_>, classification: &Classification, options: Options) -> Result<(), Error> {
    instrument_with_models(loaded, classification, options, built_in_models())
}

fn built_in_models() -> Models {
    Models::for_target("aarch64-unknown-linux-gnu").expect("the built-in models are well-formed")
}

/// The same, with the models that the analyzer had, so that the lengths in a user's own are bounded too.
pub fn instrument_with_models(
    loaded: &Loaded<'_>,
    classification: &Classification,
    options: Options,
    models: Models,
) -> Result<(), Error> {
    harden(loaded, classification, options, models, &[], WithoutMte::Stop)
}

fn harden(
    loaded: &Loaded<'_>,
    classification: &Classification,
    options: Options,
    models: Models,
    readers: &[StackReader],
    without_mte: WithoutMte,
) -> Result<(), Error> {
    let hardware = Hardware::new(options.analogue, without_mte)?;
    check_module(loaded)?;
    if classification.module_hash != loaded.hash {
        return Err(Error::OtherModule);
    }
    let module = ir::Module::new(&loaded.module);
    let program = Program::new(module, classification, options)?;
    defined::mark_calls(&program);
    masks::apply(&program, models, readers)?;
    runtime::refit_stack_after_limits(&program);
    let frames = frames::tag(&program, hardware)?;
    runtime::link(&program, &frames, hardware);
    defined::apply(module);
    module.add_metadata(MARKER, &[env!("CARGO_PKG_VERSION"), options.protect.name(), hardware.name()]);
    loaded.module.verify().map_err(|message| Error::InvalidOutput(message.to_string()))
}

/// Refuses a module that no classification would make fit to instrument.
pub fn check_module(loaded: &Loaded<'_>) -> Result<(), Error> {
    let module = ir::Module::new(&loaded.module);
    let triple = module.triple();
    let is_aarch64 = triple.starts_with("aarch64-") || triple.starts_with("arm64-");
    if !is_aarch64 || !triple.contains("linux") || triple.ends_with("ilp32") {
        return Err(Error::OtherTarget(if triple.is_empty() { "no target".into() } else { triple }));
    }
    if triple.contains("android") {
        let cause = format!("the module is for `{triple}`, but the runtime is written for glibc");
        return Err(Error::Unsupported { cause, remedy: "compile it with --target=aarch64-linux-gnu".into() });
    }
    if module.has_metadata(MARKER) {
        return Err(Error::AlreadyInstrumented);
    }
    Ok(())
}
