//! The parts of LLVM's C interface that loading needs, where `inkwell` lacks them or would copy or panic.
#![allow(unsafe_code)]

use inkwell::context::Context;
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::*;
use inkwell::llvm_sys::{
    LLVMDiagnosticSeverity, comdat, debuginfo, ir_reader, linker, support, target, target_machine,
};
use inkwell::module::Module;
use inkwell::values::{AsValueRef, GlobalValue};
use std::ffi::{CStr, CString, c_char, c_void};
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
    let length = bytes.len();
    bytes.push(0);
    let (mut module, mut message) = (ptr::null_mut(), ptr::null_mut());
    // SAFETY: a zero follows the bytes, as the lexer needs. The parser frees the buffer, which does not own them,
    // and keeps nothing of them. It yields either a module or a message, each of which is ours.
    let parsed = unsafe {
        let buffer = LLVMCreateMemoryBufferWithMemoryRange(bytes.as_ptr().cast(), length, c"program".as_ptr(), 1);
        let (failed, _) = with_diagnostics(context, || {
            ir_reader::LLVMParseIRInContext(context.raw(), buffer, &mut module, &mut message)
        });
        if failed == 0 { Ok(Module::new(module)) } else { Err(take_message(message)) }
    };
    bytes.pop();
    parsed
}

pub fn link<'ctx>(context: &'ctx Context, program: &Module<'ctx>, part: Module<'ctx>) -> Result<(), String> {
    let part = std::mem::ManuallyDrop::new(part);
    // SAFETY: both modules are live and share the context; the linker destroys `part`, which is not dropped.
    let link = || unsafe { linker::LLVMLinkModules2(program.as_mut_ptr(), part.as_mut_ptr()) };
    match with_diagnostics(context, link) {
        (0, _) => Ok(()),
        (_, error) => Err(error),
    }
}

pub fn has_current_debug_info(module: &Module) -> bool {
    // SAFETY: only reads a constant.
    module.get_debug_metadata_version() == unsafe { debuginfo::LLVMDebugMetadataVersion() }
}

/// The group that the linker keeps or drops a function or a variable with.
pub fn comdat(global: GlobalValue) -> Option<LLVMComdatRef> {
    // SAFETY: callers pass functions and variables, which may have one.
    Some(unsafe { comdat::LLVMGetComdat(global.as_value_ref()) }).filter(|group| !group.is_null())
}

pub fn leave_comdat(global: GlobalValue) {
    // SAFETY: as in `comdat`; null stands for no group.
    unsafe { comdat::LLVMSetComdat(global.as_value_ref(), ptr::null_mut()) }
}

pub fn is_only_called(function: GlobalValue) -> bool {
    // SAFETY: the uses belong to a live value. A call's last operand is its callee.
    unsafe {
        let mut next = LLVMGetFirstUse(function.as_value_ref());
        while !next.is_null() {
            let user = LLVMGetUser(next);
            let is_call = !LLVMIsACallInst(user).is_null() || !LLVMIsAInvokeInst(user).is_null();
            if !is_call || LLVMGetOperandUse(user, LLVMGetNumOperands(user) as u32 - 1) != next {
                return false;
            }
            next = LLVMGetNextUse(next);
        }
    }
    true
}

/// The variables whose initial values hold the function's labels; `None` when it takes no label's address.
pub fn label_tables(function: GlobalValue) -> Option<Vec<GlobalValue>> {
    // SAFETY: the uses belong to live values, and only a variable is wrapped as one.
    unsafe {
        let present = |it: LLVMUseRef| (!it.is_null()).then_some(it);
        let users = |value| {
            std::iter::successors(present(LLVMGetFirstUse(value)), move |&it| present(LLVMGetNextUse(it)))
                .map(|it| LLVMGetUser(it))
        };
        let mut pending: Vec<_> =
            users(function.as_value_ref()).filter(|&user| !LLVMIsABlockAddress(user).is_null()).collect();
        let (mut tables, mut seen) = ((!pending.is_empty()).then(Vec::new)?, rustc_hash::FxHashSet::default());
        while let Some(value) = pending.pop() {
            if !LLVMIsAGlobalVariable(value).is_null() {
                tables.push(GlobalValue::new(value));
            } else if !LLVMIsAConstant(value).is_null() && LLVMIsAGlobalValue(value).is_null() {
                pending.extend(users(value).filter(|&user| seen.insert(user)));
            }
        }
        Some(tables)
    }
}

/// Removes a function that nothing refers to.
pub fn delete_function(module: &Module, name: &str) {
    if let Some(function) = module.get_function(name) {
        // SAFETY: the caller holds no value of the function.
        unsafe { function.delete() };
    }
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

/// # Safety
/// `message` is a C string that LLVM allocated for the caller.
unsafe fn take_message(message: *mut c_char) -> String {
    // SAFETY: by the contract above.
    unsafe {
        let text = CStr::from_ptr(message).to_string_lossy().into_owned();
        LLVMDisposeMessage(message);
        text
    }
}
