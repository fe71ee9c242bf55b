/* A va_list is unsafe, so it must not point into protected memory: it gets a copy of the arguments. */
#include "runtime.h"

enum { GENERAL_BYTES = 64, VECTOR_BYTES = 128 };
/* What can be read above any protected stack. */
enum { LEAST_HEADROOM = 2048 };

/* AArch64's va_list. */
struct list {
    uintptr_t stack, general_top, vector_top;
    int general_offset, vector_offset;
};

/* The caller is a variadic function after va_start, so unlike the rest of the runtime this may use vector registers. */
static inline void copy_64_bytes(uintptr_t to, uintptr_t from) {
    __asm__ volatile(".arch_extension fp\n"
                     "ldp q0, q1, [%1]\n ldp q2, q3, [%1, 32]\n stp q0, q1, [%0]\n stp q2, q3, [%0, 32]"
                     :
                     : "r"(to), "r"(from)
                     : "memory");
}

/* How many of `bound` bytes can be read at `start`, which ends a frame. */
static NOINLINE uintptr_t readable_bytes(uintptr_t start, uintptr_t bound) {
    uintptr_t bytes = -start % SMALLEST_PAGE;
    while (bytes < bound && __colorstack_is_readable(start + bytes)) bytes += SMALLEST_PAGE;
    return smaller(bytes, bound);
}

/* `copy` has room for the general registers, the vector registers and `stack_bytes`. */
void __colorstack_copy_arguments(struct list *list, const struct list *original, uintptr_t copy, uintptr_t stack_bytes) {
    uintptr_t general_top = copy + GENERAL_BYTES, vector_top = general_top + VECTOR_BYTES;
    int vector_offset = original->vector_offset;
    uintptr_t from = original->stack & -GRANULE, to = vector_top;
    /* This call may have had fewer arguments than the bound, and a fiber's stack may end right above them. */
    if (tag_of(from) != SAFE_TAG || stack_bytes > LEAST_HEADROOM) stack_bytes = readable_bytes(from, stack_bytes);
    /* A jump into a scope that has ended may have released the copy. Then this faults, while checks are still on. */
    *(volatile char *)copy = 0;
    /* The copies may pass the arguments' ends and reach tagged slots. */
    bool has_checks = uses_mte();
    if (has_checks) __asm__ volatile(MEMTAG "msr tco, 1" : : : "memory");
    if (original->general_offset) copy_64_bytes(copy, original->general_top - GENERAL_BYTES);
    if (vector_offset) {
        copy_64_bytes(general_top, original->vector_top - 128);
        copy_64_bytes(general_top + 64, original->vector_top - 64);
    }
    for (; stack_bytes; stack_bytes -= GRANULE)
        __asm__ volatile(".arch_extension fp\n ldr q0, [%1], 16\n str q0, [%0], 16" : "+r"(to), "+r"(from) : : "memory");
    if (has_checks) __asm__ volatile(MEMTAG "msr tco, 0" : : : "memory");
    uintptr_t stack = vector_top + original->stack % GRANULE;
    *list = (struct list){stack, general_top, vector_top, original->general_offset, vector_offset};
}

/* How much to copy for a caller that may be unknown. Its arguments end below its frame record, if it has one. */
uintptr_t __colorstack_stack_argument_bytes(const struct list *original, const uintptr_t *record, uintptr_t bound) {
    uintptr_t start = original->stack & -GRANULE, to_caller = record[0] - start;
    if (to_caller < LARGEST_STACK) return smaller((to_caller + GRANULE) & -GRANULE, bound);
    return readable_bytes(start, bound);
}
