// A false "cannot happen" leaves `sub nuw` behind, from which llc could conclude that the mask is idle.
#include "forge.h"
static volatile unsigned long back;
static char *volatile seen;
static NOINLINE void route(void) {
    char text[4096];
    seen = text;
    back = (uintptr_t)seen + 4000 - address.number;
    unsigned long b = back;
    __builtin_assume(b <= 4000);
    *(volatile long *)&text[4000 - b] = value;
}
