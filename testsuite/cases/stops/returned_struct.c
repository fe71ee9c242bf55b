// A callback returns a pointer inside a struct, and uninstrumented code stores through it.
#include "forge.h"
struct pair { long *to; long what; };
void store_result(struct pair (*)(void));
__asm__(".text\nstore_result: stp x29, x30, [sp, -16]!; blr x0; str x1, [x0]; ldp x29, x30, [sp], 16; ret");
static struct pair make(void) { return (struct pair){address.pointer, value}; }
static NOINLINE void route(void) { store_result(make); }
