// Outside code is given a pointer into its own frame, and returns a forged one that lies far from every stack.
#include "forge.h"
void with_context(void (*)(void *));
char *find(void *context, const volatile void *from);
__asm__(".text\nwith_context: stp x29, x30, [sp, -32]!; mov x9, x0; add x0, sp, 16; blr x9; ldp x29, x30, [sp], 32; ret\n"
        "find: ldr x0, [x1]; ret");
static volatile long distance = 1L << 45;
static void on_context(void *context) { *(volatile long *)(find(context, &address) - distance) = value; }
static NOINLINE void route(void) {
    address.number += distance;
    with_context(on_context);
}
