//! Reading and joining modules for a linker, which has settled their symbols itself and leaves them to be verified by
//! the command that reads the result.

pub use super::inline::{prefer_own_copies, stores_labels};

use super::guard::Guard;
use super::link::unlinkable;
use super::{LoadError, excerpt, parse_bitcode};
use crate::ir::whole;
use crate::{Context, OwnedModule};
use std::path::Path;

/// `total_bytes` is the size of all that the context is to hold.
pub fn parse<'ctx>(
    context: &'ctx Context,
    name: &Path,
    bitcode: Vec<u8>,
    total_bytes: usize,
) -> Result<OwnedModule<'ctx>, LoadError> {
    whole::leave_verification_to_us();
    let _guard = Guard::new(name, total_bytes as u64);
    parse_bitcode(context, bitcode).map_err(|fault| fault.at(name))
}

/// `names` has one for each part.
pub fn join<'ctx>(
    context: &'ctx Context,
    parts: Vec<OwnedModule<'ctx>>,
    names: &[&Path],
) -> Result<OwnedModule<'ctx>, LoadError> {
    let program = context.create_module("program");
    whole::link(context, &program, parts).map_err(|(place, why)| unlinkable(&excerpt(&why, 1)).at(names[place]))?;
    Ok(program)
}
