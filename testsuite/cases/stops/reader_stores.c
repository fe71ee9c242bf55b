// A function that may read any stack reads through a forged address, and then stores and copies to it.
#define OWN_MAIN
#include "forge.h"
static volatile size_t size = sizeof(long);
static volatile int copies;

static NOINLINE __attribute__((annotate("colorstack.reads-stack"))) void route(void) {
    long *pointer = address.pointer, changed = ~*(volatile long *)pointer;
    if (copies)
        memcpy(pointer, &changed, size);
    else
        *(volatile long *)pointer = changed;
}

int main(void) {
    copies = 1;
    for (unsigned tag = 0; tag < 16; tag++)
        if (reaches_frame(tag)) return printf("breach by a copy with tag %u\n", tag), 1;
    copies = 0;
    return sweep();
}
