//! Which parts of the runtime a module needs, judged by the library functions that it names.

use super::limits::may_raise_stack_limit;
use crate::frames::Frames;
use crate::ir::{Function, Linkage, Value};
use crate::program::Program;

/// With these, even the C library enters the module on a stack that nothing has protected.
const STARTS_OWN_THREADS: [&str; 15] = [
    "timer_create",
    "mq_notify",
    "getaddrinfo_a",
    "lio_listio",
    "lio_listio64",
    "aio_read",
    "aio_read64",
    "aio_write",
    "aio_write64",
    "aio_fsync",
    "aio_fsync64",
    "dlopen",
    "dlmopen",
    "dlsym",
    "dlvsym",
];
const STARTS_THREADS: [&str; 2] = ["pthread_create", "thrd_create"];
/// With these, a thread runs the module's code before or after its routine: destructors, signal handlers, and the exit
/// handlers of a child whose only thread it is.
const RUNS_AROUND_THREADS: [&str; 18] = [
    "pthread_key_create",
    "__pthread_key_create",
    "tss_create",
    "__cxa_thread_atexit_impl",
    "sigaction",
    "__sigaction",
    "signal",
    "__sysv_signal",
    "sysv_signal",
    "bsd_signal",
    "ssignal",
    "sigset",
    "fork",
    "__fork",
    "_Fork",
    "forkpty",
    "daemon",
    "syscall",
];
/// The C library calls these as it starts and ends a thread.
const ALLOCATOR: [&str; 4] = ["malloc", "calloc", "realloc", "free"];
/// These can end the main thread. Its destructors, and the exit handlers on the last thread, then run after a routine.
const ENDS_THREADS: [&str; 3] = ["pthread_exit", "pthread_cancel", "thrd_exit"];
const UNWINDS: [&str; 2] = ["_Unwind_RaiseException", "_Unwind_ForcedUnwind"];
/// Calls that install a seccomp filter, each with its first arguments: `PR_SET_SECCOMP`, `SYS_seccomp` and `SYS_prctl`.
const SANDBOXES: [(&str, &[i64]); 4] =
    [("seccomp_load", &[]), ("prctl", &[22]), ("syscall", &[277]), ("syscall", &[167, 22])];
/// The stack of a thread usually has 8 MB, and is then one mapping. A module that starts none saves the time and the
/// memory, and makes its side stacks of more mappings.
const LARGE_PATTERN: i64 = 8 << 20;
const SMALL_PATTERN: i64 = 1 << 20;
/// What is allowed for frames without tags that lie between tagged ones, beyond the module's own largest.
const UNTAGGED_RUN: u64 = 32 << 10;

/// `runtime.h` says what each means.
pub struct Needs<'a> {
    pub main: Option<Function<'a>>,
    pub is_open: bool,
    pub unwinds: bool,
    sweep_reach: u64,
    has_threads: bool,
    supplies_stacks: bool,
    raises_limit: bool,
    lowers_limits: bool,
    locks_memory: bool,
    pattern_size: i64,
}

impl<'a> Needs<'a> {
    pub fn of(program: &Program<'a>, frames: &Frames) -> Self {
        let module = program.module;
        let names =
            |list: &[&str]| list.iter().any(|name| module.function(name).is_some_and(|f| f.as_value().is_used()));
        let main = exported_definition(program, "main");
        let is_alias = |name: &str| module.has_symbol(name) && module.function(name).is_none();
        let defines = |name: &str| exported_definition(program, name).is_some();
        let is_open = main.is_none()
            || !program.classification.closed
            || names(&STARTS_OWN_THREADS)
            || names(&STARTS_THREADS) && (names(&RUNS_AROUND_THREADS) || ALLOCATOR.into_iter().any(|it| defines(it) || is_alias(it)))
            || names(&ENDS_THREADS)
            // The runtime then lets `main` return.
            || defines("exit");
        let is_called_with = |&(name, first): &(&str, &[i64])| {
            let mut users = module.function(name).into_iter().flat_map(|function| function.as_value().users());
            users.any(|user| user.operands().take(first.len()).map(Value::as_int).eq(first.iter().map(|&it| Some(it))))
        };
        let starts_threads =
            names(&STARTS_THREADS) || program.bodies.iter().any(|body| begins_std_thread(&body.classified.name));
        Self {
            main,
            is_open,
            unwinds: is_open
                || names(&UNWINDS)
                || program.bodies.iter().any(|body| body.function.personality().is_some()),
            sweep_reach: UNTAGGED_RUN + frames.largest,
            has_threads: is_open || names(&STARTS_THREADS),
            supplies_stacks: names(&["pthread_attr_setstack", "pthread_attr_setstackaddr"]),
            raises_limit: may_raise_stack_limit(module),
            lowers_limits: names(&["__colorstack_refit_stack"]),
            locks_memory: names(&["mlockall"]),
            // A filter that was written for the plain program may kill it for the calls that a pattern takes.
            pattern_size: match (SANDBOXES.iter().any(is_called_with), starts_threads) {
                (true, _) => 0,
                (false, true) => LARGE_PATTERN,
                (false, false) => SMALL_PATTERN,
            },
        }
    }

    /// The values of the runtime's constants.
    pub fn constants(&self) -> [(&'static str, i64); 10] {
        [
            ("is_program", self.main.is_some().into()),
            ("is_open", self.is_open.into()),
            ("has_threads", self.has_threads.into()),
            ("supplies_stacks", self.supplies_stacks.into()),
            ("unwinds", self.unwinds.into()),
            ("raises_limit", self.raises_limit.into()),
            ("lowers_limits", self.lowers_limits.into()),
            ("locks_memory", self.locks_memory.into()),
            ("pattern_size", self.pattern_size),
            ("sweep_reach", self.sweep_reach as i64),
        ]
    }
}

/// Whether it is the first function that a `std::thread` runs in the module.
pub fn begins_std_thread(name: &str) -> bool {
    name.starts_with("_ZNSt6thread11_State_implI") && name.ends_with("6_M_runEv")
}

pub fn exported_definition<'a>(program: &Program<'a>, name: &str) -> Option<Function<'a>> {
    use Linkage::*;
    let function = program.bodies.iter().find(|body| body.classified.name == name)?.function;
    let is_local =
        matches!(function.linkage(), LLVMInternalLinkage | LLVMPrivateLinkage | LLVMAvailableExternallyLinkage);
    // Masking may have left the symbol to an alias.
    (!is_local || function.name() != name).then_some(function)
}
