// A callback copies the request that uninstrumented code built on its own stack, and reads through the copy.
#include "common.h"
struct request { const char *text; long more[3]; };
int with_request(int (*)(const struct request *));
__asm__(".text\nwith_request: stp x29, x30, [sp, -64]!; mov w9, 7; strb w9, [sp, 48]\n"
        "add x9, sp, 48; str x9, [sp, 16]; mov x9, x0; add x0, sp, 16; blr x9; ldp x29, x30, [sp], 64; ret");
NOINLINE int first(struct request it) { return it.text[0]; }
static int handle(const struct request *it) { return first(*it); }
int main(void) { puts(with_request(handle) == 7 ? "ok" : "no"); }
