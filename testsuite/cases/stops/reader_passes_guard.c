// Elsewhere the load would run into the guard before the store could leave the array. In a reader it does not.
#include "dies.h"
static volatile long length;

static NOINLINE __attribute__((annotate("colorstack.reads-stack"))) void touch(long count, long chosen) {
    volatile char bytes[32] = {0};
    for (long i = 0; i < count; i++) {
        char byte = bytes[i];
        if (i == chosen) bytes[i] = byte;
    }
}

static void attempt(int faulty) {
    length = faulty ? 200 : 32;
    touch(length, length - 1);
}
