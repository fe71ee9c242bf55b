// A local whose address has been packed into 48 bits still ends where its tag does.
#include "dies.h"
#include <stdint.h>
static volatile uint64_t boxed;

static void attempt(int faulty) {
    char first[32], second[32];
    boxed = (uintptr_t)second << 16;
    boxed = (uintptr_t)first << 16;
    volatile char *bytes = (char *)(boxed >> 16);
    for (int i = 0; i < 32 + faulty; i++) bytes[i] = bytes[i];
}
