//! Ends the process with a message and status 2 when a corrupt file makes LLVM crash or run away.
//!
//! Reading in a child process first would be gentler, but would double the time that every good file takes.
#![allow(unsafe_code)]

use super::{COMPILE_AGAIN, excerpt};
use inkwell::llvm_sys::error_handling::LLVMInstallFatalErrorHandler;
use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::path::Path;
use std::rc::Rc;
use std::sync::OnceLock;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::Duration;
use std::{mem, ptr};

/// Watches the current thread for as long as it lives. Guards do not nest.
pub struct Guard {
    /// [`BLAME`] points to it.
    _blame: Rc<String>,
    _signal_stack: SignalStack,
    watchdog: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Guard {
    /// `input_bytes` sets the budgets of memory and time.
    pub fn new(path: &Path, input_bytes: u64) -> Self {
        install_handlers();
        let program = std::env::args_os().next().unwrap_or_default();
        let program = Path::new(&program).file_name().unwrap_or_default().display();
        let blame = format!("{program}: error: {}: ", path.display());
        let watchdog = start_watchdog(blame.clone(), input_bytes);
        let blame = Rc::new(blame);
        BLAME.set(Rc::as_ptr(&blame));
        STACK_END.set(((&raw const blame).addr()).saturating_sub(stacker::remaining_stack().unwrap_or(0)));
        Self { _blame: blame, _signal_stack: SignalStack::new(), watchdog }
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        BLAME.set(ptr::null());
        if let Some((running, thread)) = self.watchdog.take() {
            drop(running);
            _ = thread.join();
        }
    }
}

thread_local! {
    /// The start of the message, while this thread is guarded.
    static BLAME: Cell<*const String> = const { Cell::new(ptr::null()) };
    static STACK_END: Cell<usize> = const { Cell::new(0) };
}

const CRASHES: [c_int; 6] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGABRT, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP];
static EARLIER_ACTIONS: OnceLock<[libc::sigaction; CRASHES.len()]> = OnceLock::new();

fn install_handlers() {
    EARLIER_ACTIONS.get_or_init(|| {
        // SAFETY: zeroes are a valid `sigaction`, and both handlers have the signatures that are expected.
        unsafe {
            LLVMInstallFatalErrorHandler(Some(on_fatal_error));
            let mut action: libc::sigaction = mem::zeroed();
            action.sa_sigaction = on_crash as extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void) as usize;
            action.sa_flags = libc::SA_ONSTACK | libc::SA_SIGINFO;
            CRASHES.map(|signal| {
                let mut earlier = mem::zeroed();
                libc::sigaction(signal, &action, &mut earlier);
                earlier
            })
        }
    });
}

extern "C" fn on_crash(signal: c_int, details: *mut libc::siginfo_t, _: *mut c_void) {
    // SAFETY: the pointer is null unless a live guard on this thread owns the string.
    if let Some(blame) = unsafe { BLAME.get().as_ref() } {
        // SAFETY: the kernel passes the details to a handler with `SA_SIGINFO`.
        let address = unsafe { (*details).si_addr() }.addr();
        if signal == libc::SIGSEGV && address.abs_diff(STACK_END.get()) < 64 << 10 {
            give_up(&[blame, "its metadata or constants nest far deeper than the limit; flatten them\n"]);
        }
        blame_corruption(blame, "crashed");
    }
    // The crash is not a file's doing: let it take its earlier course.
    if let (Some(actions), Some(index)) = (EARLIER_ACTIONS.get(), CRASHES.iter().position(|&crash| crash == signal)) {
        // SAFETY: the action came from the kernel. A fault recurs by itself for a handler; the default needs raising.
        unsafe {
            libc::sigaction(signal, &actions[index], ptr::null_mut());
            if actions[index].sa_sigaction == libc::SIG_DFL {
                libc::raise(signal);
            }
        }
    }
}

extern "C" fn on_fatal_error(reason: *const c_char) {
    // SAFETY: LLVM passes a C string, and the pointer in `BLAME` is as in `on_crash`.
    let (reason, blame) = unsafe { (CStr::from_ptr(reason).to_string_lossy(), BLAME.get().as_ref()) };
    match blame {
        Some(blame) => blame_corruption(blame, &format!("gave up ({})", excerpt(&reason, 1))),
        None => eprintln!("LLVM ERROR: {reason}"),
    }
}

fn blame_corruption(blame: &str, event: &str) -> ! {
    give_up(&[blame, "the file is corrupt: reading it, LLVM ", event, "; ", COMPILE_AGAIN, "\n"])
}

/// May run in a signal handler, so it neither allocates nor locks.
fn give_up(message: &[&str]) -> ! {
    for part in message {
        // SAFETY: the pointer and the length describe `part`.
        unsafe { libc::write(libc::STDERR_FILENO, part.as_ptr().cast(), part.len()) };
    }
    // SAFETY: ends the process without running code that LLVM's damaged state could reach.
    unsafe { libc::_exit(2) }
}

/// Good files take about 25 bytes and 0.2 microseconds for each of theirs. Time is the thread's own, not the wall's.
fn start_watchdog(blame: String, input_bytes: u64) -> Option<(mpsc::Sender<()>, JoinHandle<()>)> {
    let mut clock = 0;
    // SAFETY: the thread is the current one, and `clock` is writable.
    if unsafe { libc::pthread_getcpuclockid(libc::pthread_self(), &mut clock) } != 0 {
        return None;
    }
    let memory_limit = peak_resident_bytes() + (512 << 20) + 400 * input_bytes;
    let time_limit = read_clock(clock) + Duration::from_secs(20) + Duration::from_micros(20 * input_bytes);
    let (running, stopped) = mpsc::channel();
    let watch = move || {
        while stopped.recv_timeout(Duration::from_millis(50)) == Err(RecvTimeoutError::Timeout) {
            if peak_resident_bytes() > memory_limit {
                blame_corruption(&blame, "took far more memory than a file of this size needs");
            }
            if read_clock(clock) > time_limit {
                blame_corruption(&blame, "took far more time than a file of this size needs");
            }
        }
    };
    Some((running, std::thread::Builder::new().spawn(watch).ok()?))
}

fn peak_resident_bytes() -> u64 {
    // SAFETY: zeroes are a valid `rusage`, which the call fills.
    let usage = unsafe {
        let mut usage: libc::rusage = mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    usage.ru_maxrss as u64 * 1024
}

fn read_clock(clock: libc::clockid_t) -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is writable.
    unsafe { libc::clock_gettime(clock, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// Where the handler runs when LLVM has used up the thread's stack.
struct SignalStack {
    _memory: Vec<u8>,
    earlier: libc::stack_t,
}

impl SignalStack {
    fn new() -> Self {
        let mut memory = Vec::<u8>::with_capacity(128 << 10);
        let stack = libc::stack_t { ss_sp: memory.as_mut_ptr().cast(), ss_flags: 0, ss_size: memory.capacity() };
        let mut earlier = libc::stack_t { ss_sp: ptr::null_mut(), ss_flags: libc::SS_DISABLE, ss_size: 0 };
        // SAFETY: the memory lives until `drop` has taken it out of use.
        unsafe { libc::sigaltstack(&stack, &mut earlier) };
        Self { _memory: memory, earlier }
    }
}

impl Drop for SignalStack {
    fn drop(&mut self) {
        // SAFETY: puts back what `new` found on this thread.
        unsafe { libc::sigaltstack(&self.earlier, ptr::null_mut()) };
    }
}
