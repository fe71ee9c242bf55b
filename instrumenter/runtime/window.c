/* The addresses where a protected stack may ever be: near the main stack, the start of the mmap area, or the
 * executable. The windows are fixed at start-up, so a value that lies outside them can never reach a stack. */
#include "runtime.h"
#include <elf.h>

#define REACH ((uintptr_t)1 << 35)
/* Small numbers lie near an executable that is linked below this, and programs keep those in pointers. */
#define LOW_ADDRESSES ((uintptr_t)1 << 38)

enum { MAIN_STACK, MAPPINGS, EXECUTABLE };

void __colorstack_fix_windows(void) {
    settings.anchors[MAIN_STACK] = (uintptr_t)__libc_stack_end;
    if (!__colorstack_has_threads) return;
    settings.anchors[MAPPINGS] = __getauxval(AT_SYSINFO_EHDR);
    uintptr_t executable = __getauxval(AT_PHDR);
    if (executable >= LOW_ADDRESSES || __colorstack_supplies_stacks || !__colorstack_is_program)
        settings.anchors[EXECUTABLE] = executable;
}

static bool is_near(int window, uintptr_t address, uintptr_t distance) {
    return settings.anchors[window] && address - settings.anchors[window] + distance < 2 * distance;
}

/* Tells a forged pointer, which instrumented code then masks, from a sentinel or a hash. It sets the Z flag if the
 * address in x0 is near a window, with the radius in x1 added to its reach. It changes only x0, x2, x16 and x17. */
NAKED void __colorstack_near_stack(void) {
    __asm__("   mov x2, %1\n"
            "   add x2, x2, x1\n"
            "   add x0, x0, x2\n"
            "   mov x17, %2\n"
            "1: adrp x16, %0\n"
            "   add x16, x16, x17\n"
            "   ldr x16, [x16, :lo12:%0]\n"
            "   cbz x16, 2f\n"
            "   sub x16, x0, x16\n"
            "   cmp x16, x2, lsl 1\n"
            "   b.lo 3f\n"
            "2: subs x17, x17, 8\n"
            "   b.pl 1b\n"
            "3: tst x17, 1 << 63\n"
            "   ret"
            :
            : "S"(settings.anchors), "i"(REACH), "i"(sizeof settings.anchors - sizeof *settings.anchors));
}

/* A library cannot know whether the executable watches low addresses, so it puts no stack there. */
static bool is_usable(int window) {
    return settings.anchors[window] >= (__colorstack_is_program ? 1 : LOW_ADDRESSES) || window == MAIN_STACK;
}

bool __colorstack_is_in_window(uintptr_t low, uintptr_t high) {
    for (int window = 0; window < WINDOWS; window++)
        if (is_usable(window) && is_near(window, low, REACH) && is_near(window, high, REACH)) return true;
    return false;
}

/* 0 if the kernel chooses a place outside the windows, and negative if it has none. */
static long reserve_at(uintptr_t hint, uintptr_t size) {
    long low = map(hint, size, PROT_NONE, MAP_STACK);
    if (low < 0 || __colorstack_is_in_window(low, low + size)) return low;
    unmap(low, size);
    return 0;
}

/* Inaccessible memory in a window, or 0. */
uintptr_t __colorstack_reserve(uintptr_t size) {
    long low = reserve_at(0, size);
    uintptr_t step = size < MB(8) ? MB(8) : size;
    /* The kernel's choice has left the windows: the program has mapped tens of gigabytes. */
    for (int window = WINDOWS - 1; window >= 0; window--)
        for (uintptr_t distance = 2 * step; !low && is_usable(window) && distance < 2 * REACH; distance += step)
            low = reserve_at(settings.anchors[window] + REACH - distance, size);
    return low < 0 ? 0 : low;
}
