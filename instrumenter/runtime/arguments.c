/* A va_list is unsafe, so it must not point into protected memory: it gets a copy of the arguments. */
#include "runtime.h"

enum { GENERAL_BYTES = 64 };

/* AArch64's va_list. */
struct list {
    uintptr_t stack, general_top, vector_top;
    int general_offset, vector_offset;
};

/* Rounds up to 16 bytes. */
static inline void copy_pairs(uintptr_t to, uintptr_t from, long bytes) {
    for (uintptr_t first, second; bytes > 0; bytes -= GRANULE)
        __asm__ volatile("ldp %2, %3, [%1], 16\n stp %2, %3, [%0], 16"
                         : "+r"(to), "+r"(from), "=&r"(first), "=&r"(second)
                         :
                         : "memory");
}

/* `copy` has room for the general registers, `vector_bytes` (all the vector registers or none) and `stack_bytes`. */
void __colorstack_copy_arguments(struct list *list, const struct list *original, uintptr_t copy, long vector_bytes,
                                 long stack_bytes) {
    long general = -(long)original->general_offset, vector = vector_bytes ? -(long)original->vector_offset : 0;
    uintptr_t vectors = copy + GENERAL_BYTES, stack = vectors + vector_bytes;
    /* The bound may pass the last argument and reach the caller's tagged slots. */
    if (HAS_MTE) __asm__ volatile(MEMTAG "msr tco, 1" : : : "memory");
    copy_pairs(copy, original->general_top - general, general);
    copy_pairs(vectors, original->vector_top - vector, vector);
    copy_pairs(stack, original->stack & -GRANULE, stack_bytes);
    if (HAS_MTE) __asm__ volatile(MEMTAG "msr tco, 0" : : : "memory");
    stack += original->stack % GRANULE;
    *list = (struct list){stack, copy + general, vectors + vector, (int)-general, (int)-vector};
}

/* How much to copy for a caller that may be unknown. Its arguments end below its frame record, if it has one. */
uintptr_t __colorstack_stack_argument_bytes(const struct list *original, const uintptr_t *record, uintptr_t bound) {
    uintptr_t start = original->stack & -GRANULE, to_caller = record[0] - start;
    if (to_caller < LARGEST_STACK) return smaller((to_caller + GRANULE) & -GRANULE, bound);
    uintptr_t bytes = SMALLEST_PAGE - start % SMALLEST_PAGE;
    while (bytes < bound && __colorstack_is_readable(start + bytes)) bytes += SMALLEST_PAGE;
    return smaller(bytes, bound);
}
