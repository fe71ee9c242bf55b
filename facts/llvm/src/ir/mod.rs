//! A thin layer over LLVM's C API, which treats all values alike and reaches what `inkwell` does not.
//!
//! Handles are `Copy` and live as long as the context. An erased instruction is detached but never freed, so an old
//! handle neither dangles nor names another value. A method that expects one kind of value panics on another.
#![allow(unsafe_code)]

mod bitcode;
mod builder;
mod debug;
mod edit;
mod function;
mod global;
mod inspect;
mod instruction;
mod licences;
mod module;
#[doc(hidden)]
pub mod parts;
mod promises;
mod reading;
pub(crate) mod release;
mod symbols;
mod types;
mod value;
pub(crate) mod whole;

pub use builder::Builder;
#[doc(hidden)]
pub use debug::{DebugLocation, Metadata};
pub use edit::Record;
pub use function::{AttributePlace, Block, Function};
pub use inkwell::llvm_sys::{LLVMIntPredicate as Predicate, LLVMLinkage as Linkage, LLVMOpcode as Opcode};
#[doc(hidden)]
pub use inkwell::llvm_sys::{LLVMTypeKind as TypeKind, LLVMValueKind as ValueKind};
pub use inspect::Field;
#[doc(hidden)]
pub use licences::{AttributeKind, MetadataKind};
pub use module::Module;
pub use types::Type;
pub use value::Value;

use std::ffi::{CStr, c_char};

/// Borrows text that LLVM owns. Bytes that are not UTF-8 are replaced.
///
/// # Safety
/// `start` is null, or points to `length` bytes that outlive `'a`.
unsafe fn text<'a>(start: *const c_char, length: usize) -> std::borrow::Cow<'a, str> {
    if start.is_null() {
        return "".into();
    }
    // SAFETY: the caller's promise.
    String::from_utf8_lossy(unsafe { std::slice::from_raw_parts(start.cast(), length) })
}

/// Copies and frees a message.
///
/// # Safety
/// `message` was allocated by LLVM for the caller.
unsafe fn take_message(message: *mut c_char) -> String {
    // SAFETY: the caller's promise; the text is copied before it is freed.
    unsafe {
        let copy = CStr::from_ptr(message).to_string_lossy().into_owned();
        inkwell::llvm_sys::core::LLVMDisposeMessage(message);
        copy
    }
}
