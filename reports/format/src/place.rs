//! Where in the source a step stands.

use crate::{Allocation, Location, Step, StepKind};

impl Step {
    /// The name that this step declares, if it is the declaration of `allocation`.
    pub fn declares<'a>(&self, allocation: &'a Allocation) -> Option<&'a str> {
        allocation.variable.as_deref().filter(|_| self.kind == StepKind::Declared)
    }

    /// The line that a user would edit: the innermost one that is known and not in a system header.
    pub fn place(&self) -> Option<&Location> {
        let known = || self.locations.iter().filter(|location| location.line > 0);
        known().find(|location| !is_system_header(&location.file)).or(known().next())
    }
}

/// Whether a file belongs to the toolchain or a system library, where the user has nothing to mend.
pub fn is_system_header(file: &str) -> bool {
    let installed = ["/usr/", "/lib/", "/bin/"].iter().any(|prefix| file.starts_with(prefix));
    installed && file.contains("/include/") && !file.contains("/src/") || is_rust_library(file)
}

/// Whether a whole path leads into Rust's standard library or a crate that it is built from.
#[doc(hidden)]
pub fn is_rust_library(path: &str) -> bool {
    path.starts_with("/rustc/") || path.starts_with("/rust/deps/") || path.contains("/lib/rustlib/src/")
}
