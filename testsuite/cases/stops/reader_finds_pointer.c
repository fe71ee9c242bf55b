// A reader finds the address of its caller's frame record on the stack, with its tag, and stores through it.
#include "dies.h"

static NOINLINE __attribute__((annotate("colorstack.reads-stack"))) void follow(long *volatile *link, int faulty) {
    volatile long *record = *link, word = *record;
    if (faulty) *record = word;
}

static NOINLINE void attempt(int faulty) {
    follow(__builtin_frame_address(0), faulty);
    __asm__ volatile("");
}
