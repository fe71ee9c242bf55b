/* For functions that may read any stack. Their loads run with PSTATE.TCO set, which suspends this thread's tag checks.
 * Giving the address the memory's tag would not do: another thread may change that tag before the load. */
#include "runtime.h"

typedef uint64_t __attribute__((aligned(1), may_alias)) word;

_Noreturn void __chk_fail(void);

#define UNCHECKED(load) MEMTAG "cbz %w3, 1f\nmrs %1, tco\nmsr tco, #1\n1: " load "\ncbz %w3, 2f\nmsr tco, %1\n2:"

/* Without MTE, the instruction that sets PSTATE.TCO is undefined. */
int __colorstack_checks_tags(void) { return uses_mte(); }

/* memmove, of which only the stores are checked. `room` is a fortified call's bound. */
void __colorstack_copy_unchecked(char *to, uintptr_t from, size_t size, size_t room) {
    if (size > room) __chk_fail();
    int checks = __colorstack_checks_tags();
    bool backwards = without_tag((uintptr_t)to - from) < size;
    for (size_t done = 0, step; done < size; done += step) {
        step = size - done < sizeof(word) ? 1 : sizeof(word);
        size_t at = backwards ? size - done - step : done;
        uint64_t value, before;
        if (step == 1) {
            __asm__ volatile(UNCHECKED("ldrb %w0, [%2]")
                             : "=&r"(value), "=&r"(before)
                             : "r"(from + at), "r"(checks)
                             : "memory");
            to[at] = (char)value;
        } else {
            __asm__ volatile(UNCHECKED("ldr %0, [%2]")
                             : "=&r"(value), "=&r"(before)
                             : "r"(from + at), "r"(checks)
                             : "memory");
            *(word *)(to + at) = value;
        }
    }
}
