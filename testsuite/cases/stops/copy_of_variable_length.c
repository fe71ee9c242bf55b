// A callback copies either a lent struct or the adversary's, with a length that only the analysis sees to be constant.
#include "forge.h"
struct request { long *to, more[3]; };
void with_request(void (*)(const struct request *));
__asm__(".text\nwith_request: stp x29, x30, [sp, -48]!; mov x9, x0; add x0, sp, 16; blr x9; ldp x29, x30, [sp], 48; ret");
static struct request *volatile kept;
static void on_request(const struct request *lent) {
    struct request copy;
    size_t size = sizeof copy;
    memcpy(&copy, kept ? kept : lent, size);
    *(volatile long *)copy.to = value;
}
static NOINLINE void route(void) {
    kept = malloc(sizeof *kept), kept->to = address.pointer;
    with_request(on_request);
}
