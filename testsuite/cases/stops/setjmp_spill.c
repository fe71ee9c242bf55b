// Under -fno-builtin, setjmp lacks returns_twice, so a forged pointer could take the spill slot of a clean one.
// clang 22 adds the attribute itself.
// cflags: -fno-builtin
// breaches-22: -O0
#include <setjmp.h>
#define NO_LEGITIMATE_USE
#include "forge.h"
#define BUSY __asm__ volatile("" ::: "x19", "x20", "x21", "x22", "x23", "x24", "x25", "x26", "x27", "x28")
static jmp_buf again;
static long table[256], *volatile seen;
static volatile unsigned char slot, always = 1;
static NOINLINE void leave(void) { if (always) longjmp(again, 1); }
static NOINLINE void route(void) {
    long *p = &table[slot];
    BUSY;
    if (setjmp(again)) { BUSY; *(volatile long *)p = value; return; }
    BUSY;
    if (always) p = address.pointer;
    BUSY;
    leave();
    BUSY;
    seen = p;
}
