// A lent pointer goes through an indirect call and comes back, both times inside a struct.
#include <stdio.h>
struct pair { long *to, what; };
void with_pair(void (*)(struct pair));
struct pair same(struct pair);
__asm__(".text\nwith_pair: stp x29, x30, [sp, -32]!; mov x9, 7; str x9, [sp, 16]\n"
        "mov x9, x0; add x0, sp, 16; blr x9; ldp x29, x30, [sp], 32; ret\n"
        ".globl same\n.hidden same\nsame: ret");
static struct pair (*volatile function)(struct pair) = same;
static void on_pair(struct pair lent) { puts(*function(lent).to == 7 ? "ok" : "no"); }
int main(void) { with_pair(on_pair); }
