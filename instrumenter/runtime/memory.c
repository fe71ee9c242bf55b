/* Fresh memory with the safe tag, and how much of it a stack may have. */
#include "runtime.h"
#include <sys/resource.h>

/* Stands for "no limit". Locking commits all of a stack, used or not. */
#define UNLIMITED_STACK MB(1024)
#define LOCKED_STACK MB(64)

/* The C library makes this call too, and never getrlimit. */
static NOINLINE struct rlimit limit_of(int resource) {
    struct rlimit limit = {USUAL_STACK, USUAL_STACK};
    system_call(SYS_prlimit64, 0, resource, 0, (uintptr_t)&limit, ignored());
    return limit;
}

static NOINLINE bool map_over(uintptr_t low, uintptr_t size, int flags, long file) {
    return system_call(SYS_mmap, low, size, STACK_ACCESS, flags | MAP_FIXED | MAP_NORESERVE, file) > 0;
}

/* Replaces whole pages, and commits them. */
bool __colorstack_map_tagged(uintptr_t low, uintptr_t high) {
    if (!map_over(low, high - low, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1)) return false;
    __colorstack_set_tags(with_tag(low, SAFE_TAG), high - low);
    return true;
}

/* Tagging a page commits it. But on Linux a private mapping of a file keeps the file's tags through copy-on-write, so
 * copies of one tagged piece cost nothing until they are used. Where that fails, as under qemu-user, the caller must
 * replace the pages again. */
bool __colorstack_map_lazily(uintptr_t low, uintptr_t high, uintptr_t piece) {
    /* Growing a file beyond that limit raises a signal. */
    if (limit_of(RLIMIT_FSIZE).rlim_cur < piece) return false;
    long file = short_call(SYS_memfd_create, (uintptr_t) "colorstack", MFD_CLOEXEC, ignored());
    uintptr_t next = low, size = smaller(high - low, piece);
    if (short_call(SYS_ftruncate, file, size, ignored()) == 0 && map_over(low, size, MAP_SHARED, file)) {
        /* A pattern is large enough to deserve a trial. */
        if (__colorstack_has_threads) set_tag(with_tag(low, SAFE_TAG));
        if (!__colorstack_has_threads || memory_tag(low)) __colorstack_set_tags(with_tag(low, SAFE_TAG), size);
        while (next < high && map_over(next, smaller(high - next, piece), MAP_PRIVATE, file)) next += piece;
    }
    short_call(SYS_close, file, ignored(), ignored());
    return next >= high && memory_tag(low) == SAFE_TAG;
}

/* A plain stack takes memory as it grows, and a protected one at once. So under RLIMIT_AS, RLIMIT_DATA or strict
 * overcommit, it gets at most half of what is left, and an eighth if that much was not really `wanted`. A trial mapping
 * finds that out for all three. */
bool __colorstack_can_spare(uintptr_t size, uintptr_t wanted) {
    bool is_wanted = wanted < UNLIMITED_STACK && (!__colorstack_raises_limit || size < 2 * wanted);
    uintptr_t bytes = size * (is_wanted ? 2 : 8);
    /* After mlockall, accessible memory is filled at once. */
    long trial = map(0, bytes, may_be_locked() ? PROT_NONE : PROT_READ | PROT_WRITE, 0);
    if (trial < 0) return false;
    bool fits = !may_be_locked() ||
                (is_locked(trial) ? size <= LOCKED_STACK : !short_call(SYS_mprotect, trial, bytes, PROT_READ | PROT_WRITE));
    unmap(trial, bytes);
    return fits;
}

/* The lowest address of a new protected stack above a guard, or 0. */
uintptr_t __colorstack_map_stack(uintptr_t size) {
    uintptr_t guard = __colorstack_reserve(GUARD_SIZE + size), low = guard + GUARD_SIZE;
    if (!guard) return 0;
    if (__colorstack_copy_pattern(low, low + size) || __colorstack_map_tagged(low, low + size)) return low;
    __colorstack_unmap_stack(low, size);
    return 0;
}

void __colorstack_unmap_stack(uintptr_t low, uintptr_t size) { unmap(low - GUARD_SIZE, GUARD_SIZE + size); }

/* How far the main stack is to reach. */
uintptr_t __colorstack_stack_limit(void) {
    struct rlimit limit = limit_of(RLIMIT_STACK);
    uintptr_t size = __colorstack_raises_limit ? limit.rlim_max : limit.rlim_cur;
    if (size == RLIM_INFINITY) return __colorstack_locks_memory ? LOCKED_STACK : UNLIMITED_STACK;
    return page_start(smaller(size, LARGEST_STACK));
}

uintptr_t __colorstack_soft_stack_limit(void) { return limit_of(RLIMIT_STACK).rlim_cur; }

/* The kernel reads the signal set before it refuses the invalid request. It checks tags, so each is tried. */
bool __colorstack_is_readable(uintptr_t address) {
    enum { TAGS = 16 };
    for (uintptr_t tag = 0; tag < TAGS; tag++)
        if (system_call(SYS_rt_sigprocmask, -1, address ^ with_tag(0, tag), 0, sizeof(uint64_t), ignored()) != -EFAULT)
            return true;
    return false;
}
