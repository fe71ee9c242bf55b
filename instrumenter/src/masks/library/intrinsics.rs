//! What intrinsics and well-known library functions do with their arguments.

use crate::ir::{AttributePlace, Function, Value};
use rustc_hash::FxHashSet;
use std::sync::LazyLock;

/// Intrinsics that take a pointer without accessing its memory under a tag check.
const NO_ACCESS: &[&str] = &[
    "llvm.aarch64.addg",
    "llvm.aarch64.gmi",
    "llvm.aarch64.irg",
    "llvm.aarch64.ldg",
    "llvm.aarch64.mops.memset.tag",
    "llvm.aarch64.prefetch",
    "llvm.aarch64.range.prefetch",
    "llvm.aarch64.settag",
    "llvm.aarch64.stg",
    "llvm.aarch64.stgp",
    "llvm.aarch64.subp",
    "llvm.aarch64.tagp",
    "llvm.annotation",
    "llvm.assume",
    "llvm.eh.typeid.for",
    "llvm.experimental.stackmap",
    "llvm.fake.use",
    "llvm.invariant",
    "llvm.is.constant",
    "llvm.launder.invariant.group",
    "llvm.lifetime",
    "llvm.localescape",
    "llvm.loop.dependence",
    "llvm.objectsize",
    "llvm.prefetch",
    "llvm.ptr.annotation",
    "llvm.ptrauth",
    "llvm.ptrmask",
    "llvm.public.type.test",
    "llvm.ssa.copy",
    "llvm.stackprotector",
    "llvm.stackrestore",
    "llvm.strip.invariant.group",
    "llvm.threadlocal.address",
    "llvm.type",
    "llvm.va_end",
    "llvm.var.annotation",
];

/// Intrinsics with a vector of addresses, and its position.
const ADDRESS_VECTORS: &[(&str, u32)] = &[
    ("llvm.masked.gather", 0),
    ("llvm.masked.scatter", 1),
    ("llvm.vp.gather", 0),
    ("llvm.vp.scatter", 1),
    ("llvm.experimental.vector.histogram", 0),
];

/// Intrinsics that step through memory by a stride of any size.
const STRIDED: &[&str] = &["llvm.experimental.vp.strided", "llvm.matrix.column.major"];

/// Standard functions whose named pointer parameters are only looked through, and whose integers are no addresses.
const DEREFERENCING: &str = "__assert_fail _longjmp _setjmp access atof atoi atol bcmp calloc clearerr fclose fdopen \
    feof ferror fflush fgetc fileno flockfile fopen fopen64 fprintf fputc fputs fread free fseek fseeko fseeko64 fstat \
    fstat64 ftell ftello ftello64 funlockfile fwrite getc getenv longjmp lseek lseek64 lstat lstat64 malloc memcmp open \
    open64 perror printf pthread_cond_broadcast pthread_cond_destroy pthread_cond_init pthread_cond_signal \
    pthread_cond_timedwait pthread_cond_wait pthread_mutex_destroy pthread_mutex_init pthread_mutex_lock \
    pthread_mutex_trylock pthread_mutex_unlock putc puts read realloc remove rename rewind snprintf sprintf stat stat64 \
    strcasecmp strcmp strcoll strcspn strlen strncasecmp strncmp strnlen strspn ungetc unlink vfprintf vsnprintf write \
    _ZdaPv _ZdaPvm _ZdlPv _ZdlPvm _Znam _Znwm";

/// The same, but they return a pointer into an argument, which must keep its top byte unless it is ignored.
const RETURNING: &str = "fgets memchr strcat strchr strcpy strncat strncpy strpbrk strrchr strstr";

/// The position of the format among the arguments of the `printf` family.
const FORMATS: &[(&str, u32)] = &[("printf", 0), ("fprintf", 1), ("sprintf", 1), ("snprintf", 2)];

/// An SVE gather or scatter. Each lane's address is the scalar operand plus the vector's lane, shifted left.
#[derive(Clone, Copy)]
pub struct Lanes {
    pub scalar: u32,
    pub vector: u32,
    pub shift: u32,
}

pub fn accesses_memory(call: Value) -> bool {
    let is_prefetch = call.called_name().is_some_and(|name| name.starts_with("llvm.aarch64.sve.prf"));
    !is_prefetch && !NO_ACCESS.iter().any(|name| call.calls_intrinsic(name))
}

/// LLVM itself gives intrinsics their attributes, so these can be believed.
pub fn only_reads(call: Value, argument: u32) -> bool {
    call.called_function()
        .is_some_and(|it| it.only_reads_memory() || it.has_attribute(AttributePlace::Parameter(argument), "readonly"))
}

/// Whether a callee may compare its addresses, or compute its result from them.
pub fn looks_at_addresses(call: Value) -> bool {
    let is_intrinsic = call.called_function().is_some_and(Function::is_intrinsic);
    !is_intrinsic || call.calls_intrinsic("llvm.memmove") || call.ty().is_pointer()
}

pub fn address_vector(call: Value) -> Option<u32> {
    ADDRESS_VECTORS.iter().find(|(name, _)| call.calls_intrinsic(name)).map(|&(_, position)| position)
}

pub fn is_strided(call: Value) -> bool {
    STRIDED.iter().any(|name| call.calls_intrinsic(name))
}

/// Whether the C or C++ standard says what a function of this name does with its arguments.
pub fn is_standard(name: &str) -> bool {
    static NAMES: LazyLock<FxHashSet<&str>> = LazyLock::new(|| DEREFERENCING.split(' ').collect());
    NAMES.contains(name)
}

/// Whether a valid argument is null or a real pointer, of which the callee shows nothing but what it points to.
pub fn dereferences(call: Value, argument: u32) -> bool {
    let Some(name) = call.called_name() else { return false };
    if argument >= call.called_type().parameter_count() {
        let position = FORMATS.iter().find(|&&(known, position)| known == name && position < argument);
        return position
            .and_then(|&(_, position)| call.operand(position).constant_text())
            .is_some_and(|it| !prints_pointers(&it));
    }
    is_standard(&name) || !call.is_used() && RETURNING.split(' ').any(|known| known == name)
}

/// Whether a format has a conversion that could show a pointer: anything but text and numbers of at most 32 bits.
fn prints_pointers(format: &str) -> bool {
    let conversions = format.split('%').skip(1).filter_map(|rest| rest.chars().find(|it| it.is_ascii_alphabetic()));
    conversions.into_iter().any(|letter| !"cdefgiosuxEGXh".contains(letter))
}

pub fn lanes(call: Value) -> Option<Lanes> {
    let name = call.called_name()?;
    let words: Vec<_> = name.strip_prefix("llvm.aarch64.sve.")?.split('.').collect();
    let data = match *words.get(1)? {
        "gather" => call.ty(),
        "scatter" => call.operand(0).ty(),
        _ => return None,
    };
    let (last, last_but_one) = (call.argument_count() - 1, call.argument_count() - 2);
    let (scalar, vector) = if words.contains(&"scalar") { (last, last_but_one) } else { (last_but_one, last) };
    let element_shift = if words[0].ends_with('q') { 4 } else { (data.element().bits() / 8).ilog2() };
    Some(Lanes { scalar, vector, shift: if words.contains(&"index") { element_shift } else { 0 } })
}
