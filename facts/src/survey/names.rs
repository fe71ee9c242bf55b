//! Functions that are special by their name alone.

const MEMORY: [&str; 6] = ["memcpy", "memmove", "memset", "memcmp", "bcmp", "bzero"];

/// Each also with the suffix `f` or `l`.
const MATHEMATICS: &str = "acos asin atan atan2 cbrt ceil copysign cos cosh exp exp10 exp2 floor fma fmax \
    fmaximum fmaximum_num fmin fminimum fminimum_num fmod frexp ldexp llrint llround log log10 log2 lrint lround \
    modf nearbyint pow rint round roundeven sin sincos sincospi sinh sqrt tan tanh trunc";

const SUPPORT_PREFIXES: &str = "__aarch64_ __aeabi_ __arm_ __atomic_ __clear_cache __cxa_ __cyg_profile_ __emutls_ __gnu_ \
    __llvm_ __stack_chk_ __sync_ __tls_get_addr _Unwind_ _mcount fegetenv fegetmode fesetenv fesetmode";

/// With `-fno-builtin`, clang leaves the attribute off.
pub fn returns_twice(name: &str) -> bool {
    let name = name.trim_start_matches(['\x01', '_']);
    name.ends_with("setjmp")
        || name.starts_with("sigsetjmp")
        || matches!(name, "vfork" | "getcontext" | "swapcontext" | "savectx" | "setjmp_syscall")
}

/// `llc` lowers some instructions to calls by name, which reach even a `static` function of that name.
pub fn is_called_by_code_generator(name: &str) -> bool {
    let name = name.trim_start_matches('\x01');
    let is_variant = |base| matches!(name.strip_prefix(base), Some("" | "f" | "l"));
    // The arithmetic of libgcc and compiler-rt: `__divti3`, `__fixdfti`.
    let is_arithmetic = name.strip_prefix("__").is_some_and(|rest| !rest.contains('_'));
    MEMORY.contains(&name)
        || is_arithmetic
        || MATHEMATICS.split(' ').any(is_variant)
        || SUPPORT_PREFIXES.split(' ').any(|prefix| name.starts_with(prefix))
}
