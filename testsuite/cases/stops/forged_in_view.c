// A callback hands outside code a struct with a pointer that is either lent to it or forged.
#include "forge.h"
struct pair { long *to; long what; };
void with_slot(void (*)(long *));
void put(struct pair);
__asm__(".text\nwith_slot: stp x29, x30, [sp, -32]!; mov x9, x0; add x0, sp, 16; blr x9; ldp x29, x30, [sp], 32; ret\n"
        "put: str x1, [x0]; ret");
static volatile int uses_lent;
static void on_slot(long *lent) { put((struct pair){uses_lent ? lent : address.pointer, value}); }
static NOINLINE void route(void) {
    for (uses_lent = 1; uses_lent >= 0; uses_lent--) with_slot(on_slot);
}
