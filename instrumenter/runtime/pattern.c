/* The pattern: a tagged file of which the stacks of threads are private mappings.
 *
 * It is made at start-up, before the program has threads or a sandbox. Only a private mapping of its first page is
 * kept, so it takes no descriptor and hardly any addresses, and neither this process nor a child can change it. */
#include "runtime.h"

/* Returns 0 where it does not work. */
uintptr_t __colorstack_make_pattern(void) {
    uintptr_t size = __colorstack_pattern_size;
    /* Under strict overcommit, a page that the file cannot get raises a signal. */
    long low = size && __colorstack_can_spare(size, size) ? map(0, size, PROT_NONE, 0) : -1;
    if (low < 0) return 0;
    uintptr_t kept = __colorstack_map_lazily(low, low + size, size) ? settings.page_size : 0;
    unmap(low + kept, size - kept);
    return kept ? low : 0;
}

/* Other threads may still copy it, and then find no tags. */
void __colorstack_drop_pattern(void) {
    if (settings.pattern) map(settings.pattern, settings.page_size, PROT_READ, MAP_FIXED);
}

static long copy_first_page(void) {
    return system_call(SYS_mremap, settings.pattern, settings.page_size, settings.page_size,
                       MREMAP_MAYMOVE | MREMAP_DONTUNMAP, 0);
}

static bool copy_to(uintptr_t low, uintptr_t size) {
    long page = copy_first_page();
    /* The first copy after mlockall takes the pattern's lock with it. */
    if (page > 0 && is_locked(page)) unmap(page, settings.page_size), page = copy_first_page();
    if (page < 0) return false;
    if (system_call(SYS_mremap, page, settings.page_size, size, MREMAP_MAYMOVE | MREMAP_FIXED, low) > 0) return true;
    unmap(page, settings.page_size);
    return false;
}

/* Replaces whole pages, or fails, perhaps half-way. Locked pages are left: they are committed, and a copy has no lock. */
bool __colorstack_copy_pattern(uintptr_t low, uintptr_t high) {
    if (!__colorstack_pattern_size || !settings.pattern || is_locked(low)) return false;
    for (; low < high; low += __colorstack_pattern_size)
        if (!copy_to(low, smaller(high - low, __colorstack_pattern_size))) return false;
    /* A library may have dropped its pattern meanwhile, which the last copy shows. */
    return __colorstack_is_program || memory_tag(high - GRANULE) == SAFE_TAG;
}
