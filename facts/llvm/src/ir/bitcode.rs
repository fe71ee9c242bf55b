//! Writes bitcode that keeps the order of each value's uses.
//!
//! The code generator breaks ties by that order, so without it a function that was not touched at all may be compiled
//! to other code, some percent slower. clang and `opt` keep it, but the C API cannot be asked to.

use super::Module;
use inkwell::llvm_sys::bit_writer::LLVMWriteBitcodeToMemoryBuffer;
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::LLVMModuleRef;
use std::ffi::{CStr, c_int, c_void};
use std::io::Read;
use std::os::fd::AsRawFd;
use std::ptr::null;

/// `llvm::raw_fd_ostream(int fd, bool shouldClose, bool unbuffered, OStreamKind)`
const OPEN: &CStr = c"_ZN4llvm14raw_fd_ostreamC1EibbNS_11raw_ostream11OStreamKindE";
/// `llvm::WriteBitcodeToFile(const Module &, raw_ostream &, bool keepUseOrder, const ModuleSummaryIndex *, bool, ...)`
const WRITE: &CStr =
    c"_ZN4llvm18WriteBitcodeToFileERKNS_6ModuleERNS_11raw_ostreamEbPKNS_18ModuleSummaryIndexEbPSt5arrayIjLm5EE";
/// `llvm::raw_fd_ostream::~raw_fd_ostream()`
const CLOSE: &CStr = c"_ZN4llvm14raw_fd_ostreamD1Ev";

type Open = unsafe extern "C" fn(*mut Stream, c_int, bool, bool, c_int);
type Write = unsafe extern "C" fn(LLVMModuleRef, *mut Stream, bool, *const c_void, bool, *const c_void);
type Close = unsafe extern "C" fn(*mut Stream);

/// Room for a `raw_fd_ostream`, which takes about 100 bytes.
#[repr(C, align(16))]
struct Stream([u8; 1024]);

impl Module<'_> {
    pub fn bitcode(self) -> Vec<u8> {
        self.bitcode_with_use_order().unwrap_or_else(|| self.plain_bitcode())
    }

    /// `None` when LLVM was built with another C++ library, whose symbols are spelled differently.
    fn bitcode_with_use_order(self) -> Option<Vec<u8>> {
        let (mut reader, writer) = std::io::pipe().ok()?;
        // SAFETY: each symbol's name spells out the signature that it is given here.
        let (open, write, close) = unsafe {
            let find = |name: &CStr| Some(libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr())).filter(|it| !it.is_null());
            (
                std::mem::transmute::<*mut c_void, Open>(find(OPEN)?),
                std::mem::transmute::<*mut c_void, Write>(find(WRITE)?),
                std::mem::transmute::<*mut c_void, Close>(find(CLOSE)?),
            )
        };
        let collect = move || {
            let mut bytes = Vec::new();
            reader.read_to_end(&mut bytes).ok().map(|_| bytes)
        };
        let collector = std::thread::Builder::new().spawn(collect).ok()?;
        let mut stream = Stream([0; 1024]);
        // SAFETY: the stream has room, stays in place, and is destroyed once; the pipe is open all the while.
        unsafe {
            open(&mut stream, writer.as_raw_fd(), false, false, 0);
            write(self.0, &mut stream, true, null(), false, null());
            close(&mut stream);
        }
        drop(writer);
        collector.join().ok()?
    }

    /// Without the order of uses.
    #[doc(hidden)]
    pub fn plain_bitcode(self) -> Vec<u8> {
        // SAFETY: the buffer is copied before it is freed.
        unsafe {
            let buffer = LLVMWriteBitcodeToMemoryBuffer(self.0);
            let bytes =
                std::slice::from_raw_parts(LLVMGetBufferStart(buffer).cast(), LLVMGetBufferSize(buffer)).to_vec();
            LLVMDisposeMemoryBuffer(buffer);
            bytes
        }
    }
}
