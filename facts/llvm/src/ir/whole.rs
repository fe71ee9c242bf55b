//! Parsing and linking whole modules, where `inkwell` lacks a function or would copy or panic.

use super::take_message;
use inkwell::context::Context;
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::*;
use inkwell::llvm_sys::{LLVMDiagnosticSeverity, debuginfo, ir_reader, support, target, target_machine};
use inkwell::module::Module;
use std::ffi::{CStr, CString, c_void};
use std::ptr;
use std::sync::Once;

/// LLVM verifies any module with debug info as it parses it: before its depth is known, and fatally.
pub fn leave_verification_to_us() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let arguments = [c"colorstack".as_ptr(), c"-disable-auto-upgrade-debug-info".as_ptr()];
        // SAFETY: the array holds two C strings.
        unsafe { support::LLVMParseCommandLineOptions(2, arguments.as_ptr(), c"".as_ptr()) };
    });
}

/// Parses bitcode or text in place. The module is named `program`, so that nothing depends on a path.
pub fn parse<'ctx>(context: &'ctx Context, bytes: &mut Vec<u8>) -> Result<Module<'ctx>, String> {
    // SAFETY: the context is live, and the module is ours.
    with_diagnostics(context, || unsafe { parse_in(context.raw(), bytes, c"program").map(|raw| Module::new(raw)) }).0
}

/// # Safety
/// `context` is live. The caller owns the module.
pub(super) unsafe fn parse_in(
    context: LLVMContextRef,
    bytes: &mut Vec<u8>,
    name: &CStr,
) -> Result<LLVMModuleRef, String> {
    let length = bytes.len();
    bytes.push(0);
    let (mut module, mut message) = (ptr::null_mut(), ptr::null_mut());
    // SAFETY: a zero follows the bytes, as the lexer needs. The parser frees the buffer, which does not own them,
    // and keeps nothing of them. It yields either a module or a message, each of which is ours.
    let parsed = unsafe {
        let buffer = LLVMCreateMemoryBufferWithMemoryRange(bytes.as_ptr().cast(), length, name.as_ptr(), 1);
        #[allow(deprecated, reason = "LLVM 19 lacks its successor")]
        let failed = ir_reader::LLVMParseIRInContext(context, buffer, &mut module, &mut message);
        if failed == 0 { Ok(module) } else { Err(take_message(message)) }
    };
    bytes.pop();
    parsed
}

/// Links the parts in order. An error has the place of the part that did not fit.
pub fn link<'ctx>(
    context: &'ctx Context,
    program: &Module<'ctx>,
    parts: Vec<Module<'ctx>>,
) -> Result<(), (usize, String)> {
    let parts: Vec<_> = parts.into_iter().map(|part| std::mem::ManuallyDrop::new(part).as_mut_ptr()).collect();
    // SAFETY: the modules are live and share the context. The linker destroys each part that it reaches, and the
    // context the others.
    let link = || unsafe { super::parts::colorstack_link_all(program.as_mut_ptr(), parts.as_ptr(), parts.len()) };
    let (linked, error) = with_diagnostics(context, link);
    if linked == parts.len() { Ok(()) } else { Err((linked, error)) }
}

pub fn has_current_debug_info(module: &Module) -> bool {
    // SAFETY: only reads a constant.
    module.get_debug_metadata_version() == unsafe { debuginfo::LLVMDebugMetadataVersion() }
}

/// The data layout that llc gives a module of this triple, if it has such a target.
pub fn data_layout_of(triple: &str) -> Option<String> {
    static ONCE: Once = Once::new();
    let triple = CString::new(triple).ok()?;
    let (mut found, mut message) = (ptr::null_mut(), ptr::null_mut());
    // SAFETY: targets are registered once; each object is checked before its use and freed after it.
    unsafe {
        ONCE.call_once(|| {
            target::LLVM_InitializeAllTargetInfos();
            target::LLVM_InitializeAllTargets();
            target::LLVM_InitializeAllTargetMCs();
        });
        if target_machine::LLVMGetTargetFromTriple(triple.as_ptr(), &mut found, &mut message) != 0 {
            LLVMDisposeMessage(message);
            return None;
        }
        let options = target_machine::LLVMCreateTargetMachineOptions();
        let machine = target_machine::LLVMCreateTargetMachineWithOptions(found, triple.as_ptr(), options);
        target_machine::LLVMDisposeTargetMachineOptions(options);
        if machine.is_null() {
            return None;
        }
        let layout = target_machine::LLVMCreateTargetDataLayout(machine);
        let text = take_message(target::LLVMCopyStringRepOfTargetData(layout));
        target::LLVMDisposeTargetData(layout);
        target_machine::LLVMDisposeTargetMachine(machine);
        Some(text)
    }
}

/// Runs `work` and returns the first error that LLVM reported. Without a handler, LLVM would exit on it.
fn with_diagnostics<T>(context: &Context, work: impl FnOnce() -> T) -> (T, String) {
    extern "C" fn keep_first_error(diagnostic: LLVMDiagnosticInfoRef, first: *mut c_void) {
        // SAFETY: `first` is the string below, which outlives the handler, and LLVM passes a live diagnostic.
        unsafe {
            let first = &mut *first.cast::<String>();
            if first.is_empty() && LLVMGetDiagInfoSeverity(diagnostic) == LLVMDiagnosticSeverity::LLVMDSError {
                *first = take_message(LLVMGetDiagInfoDescription(diagnostic));
            }
        }
    }
    let mut first = String::new();
    // SAFETY: the context is live, and gets its earlier handler back before `first` moves.
    let result = unsafe {
        let earlier = (LLVMContextGetDiagnosticHandler(context.raw()), LLVMContextGetDiagnosticContext(context.raw()));
        LLVMContextSetDiagnosticHandler(context.raw(), Some(keep_first_error), (&raw mut first).cast());
        let result = work();
        LLVMContextSetDiagnosticHandler(context.raw(), earlier.0, earlier.1);
        result
    };
    (result, first)
}
