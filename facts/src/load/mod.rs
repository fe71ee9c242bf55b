//! Reads, verifies and links the input files. The analyzer and the instrumenter must see the same module.

use inkwell::context::Context;
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::Module;
use sha2::{Digest, Sha256};
use std::path::{Path, PathBuf};

/// The inputs, linked into one verified module.
pub struct Loaded<'ctx> {
    pub module: Module<'ctx>,
    /// SHA-256 over the input files, in hexadecimal.
    pub hash: String,
}

#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}; {remedy}", file.display())]
pub struct LoadError {
    pub file: PathBuf,
    pub cause: String,
    pub remedy: String,
}

pub fn load<'ctx>(context: &'ctx Context, paths: &[PathBuf]) -> Result<Loaded<'ctx>, LoadError> {
    let mut hasher = Sha256::new();
    let mut program: Option<Module> = None;
    for path in paths {
        let mut bytes = std::fs::read(path).map_err(|cause| error(path, cause, "check the path"))?;
        hasher.update((bytes.len() as u64).to_le_bytes());
        hasher.update(&bytes);
        bytes.push(0);
        let buffer = MemoryBuffer::create_from_memory_range_copy(&bytes, "program");
        let module = context.create_module_from_ir(buffer).map_err(|cause| error(path, cause, "compile it again"))?;
        module.verify().map_err(|cause| error(path, cause, "compile it again"))?;
        match &program {
            Some(linked) => linked.link_in_module(module).map_err(|cause| error(path, cause, "rename a symbol"))?,
            None => program = Some(module),
        }
    }
    let module = program.ok_or_else(|| error(Path::new("input"), "no file was given", "name a .bc or .ll file"))?;
    Ok(Loaded { module, hash: format!("{:x}", hasher.finalize()) })
}

fn error(file: &Path, cause: impl ToString, remedy: &str) -> LoadError {
    LoadError { file: file.to_owned(), cause: cause.to_string(), remedy: remedy.to_owned() }
}
