/* Fresh memory with the safe tag.
 *
 * Tagging a page commits it. But on Linux a private mapping of a file keeps the file's tags through copy-on-write,
 * so stacks are made of copies of one tagged mapping, the pattern, and cost nothing until they are used. */
#include "runtime.h"
#include <sys/resource.h>

static NOINLINE struct rlimit limit_of(int resource) {
    struct rlimit limit = {0, 0};
    short_call(SYS_getrlimit, resource, (uintptr_t)&limit, 0);
    return limit;
}

/* Returns 0 where it does not work, as under qemu-user. */
uintptr_t __colorstack_make_pattern(void) {
    /* Growing a file beyond that limit raises a signal. */
    if (limit_of(RLIMIT_FSIZE).rlim_cur < PATTERN_SIZE) return 0;
    long file = short_call(SYS_memfd_create, (uintptr_t) "colorstack", MFD_CLOEXEC, 0), pattern = -1;
    if (short_call(SYS_ftruncate, file, PATTERN_SIZE, 0) == 0) {
        long shared = system_call(SYS_mmap, 0, PATTERN_SIZE, STACK_ACCESS, MAP_SHARED, file);
        if (shared > 0) {
            __colorstack_set_tags(with_tag(shared, SAFE_TAG), PATTERN_SIZE);
            int over_it = MAP_PRIVATE | MAP_FIXED | MAP_NORESERVE;
            pattern = system_call(SYS_mmap, shared, PATTERN_SIZE, STACK_ACCESS, over_it, file);
        }
    }
    short_call(SYS_close, file, 0, 0);
    if (pattern < 0) return 0;
    if (memory_tag(pattern) == SAFE_TAG) return pattern;
    unmap(pattern, PATTERN_SIZE);
    return 0;
}

/* Replaces whole pages. */
void __colorstack_fill(uintptr_t low, uintptr_t high, uintptr_t pattern) {
    enum { COPY_TO = MREMAP_MAYMOVE | MREMAP_FIXED | MREMAP_DONTUNMAP };
    while (pattern && low < high) {
        uintptr_t size = smaller(high - low, PATTERN_SIZE);
        if (system_call(SYS_mremap, pattern, size, size, COPY_TO, low) < 0) break;
        /* A library gives up its pattern when it stops. */
        if (!__colorstack_is_program && memory_tag(low) != SAFE_TAG) break;
        low += size;
    }
    if (low == high) return;
    if (map(low, high - low, STACK_ACCESS, MAP_FIXED | MAP_STACK) < 0)
        __colorstack_fail("colorstack: no memory for a protected stack\n");
    __colorstack_set_tags(with_tag(low, SAFE_TAG), high - low);
}

/* The lowest address of a new protected stack above a guard, or 0. */
uintptr_t __colorstack_map_stack(uintptr_t size) {
    uintptr_t guard = __colorstack_reserve(GUARD_SIZE + size);
    if (!guard) return 0;
    __colorstack_fill(guard + GUARD_SIZE, guard + GUARD_SIZE + size, settings.pattern);
    return guard + GUARD_SIZE;
}

void __colorstack_unmap_stack(uintptr_t low, uintptr_t size) { unmap(low - GUARD_SIZE, GUARD_SIZE + size); }

/* How far the main stack is to reach. */
uintptr_t __colorstack_stack_limit(void) {
    struct rlimit limit = limit_of(RLIMIT_STACK);
    uintptr_t size = __colorstack_raises_limit ? limit.rlim_max : limit.rlim_cur;
    return size == RLIM_INFINITY ? MB(1024) : page_start(smaller(size, LARGEST_STACK));
}

/* The kernel reads the signal set before it refuses the invalid request. It checks tags, so each is tried. */
bool __colorstack_is_readable(uintptr_t address) {
    enum { BAD_ADDRESS = -14, TAGS = 16 };
    for (uintptr_t tag = 0; tag < TAGS; tag++)
        if (system_call(SYS_rt_sigprocmask, -1, address ^ with_tag(0, tag), 0, sizeof(uint64_t), 0) != BAD_ADDRESS)
            return true;
    return false;
}
