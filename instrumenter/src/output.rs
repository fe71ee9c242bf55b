//! Writes the instrumented module.

use colorstack_format::output::{self, OutputError};
use colorstack_llvm::OwnedModule;
use std::path::Path;

/// Writes textual IR when `path` ends in `.ll`, and bitcode otherwise. A failure leaves an earlier file whole.
pub fn write_module(module: &OwnedModule<'_>, path: &Path) -> Result<(), OutputError> {
    if path.extension().is_some_and(|extension| extension == "ll") {
        output::write(path, module.print_to_string().to_bytes())
    } else {
        output::write(path, &crate::ir::Module::new(module).bitcode())
    }
}
