// A lane of a vector from outside code goes where a lent pointer may go too.
#include "forge.h"
typedef unsigned long two __attribute__((vector_size(16)));
struct pair { long *to, what; };
void with_pair(void (*)(struct pair));
two fetch(const volatile void *);
__asm__(".text\nwith_pair: stp x29, x30, [sp, -32]!; mov x9, x0; add x0, sp, 16; blr x9; ldp x29, x30, [sp], 32; ret\n"
        "fetch: ld1r {v0.2d}, [x0]; ret");
static NOINLINE void put(struct pair it) { *(volatile long *)it.to = value; }
static void on_pair(struct pair lent) { put(lent); }
static NOINLINE void route(void) {
    with_pair(on_pair);
    union { unsigned long words[2]; struct pair pair; } made = {{fetch(&address)[0], 0}};
    put(made.pair);
}
