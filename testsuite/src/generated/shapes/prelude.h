#include <alloca.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

typedef signed char i8;
typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned u32;
typedef unsigned long u64;

#define PARAMS long n, long a, long b, long c
#define ARGS n, a, b, c
#define APART __attribute__((noinline))
#define MIN(x, y) ((x) < (y) ? (x) : (y))
#define MAX(x, y) ((x) > (y) ? (x) : (y))

// Filled by `main`. `TEXT` is a string whose length the input chooses.
static char letters[512];
#define TEXT(length) (letters + 511 - (length) % 512UL)

// Zeroed memory that is not on the stack, and far from anything that an overflow could harm.
static APART void *elsewhere(void) {
    enum { HALF = 1 << 15 };
    void *place = (void *)0x123400000000;
    return (char *)mmap(place, 2UL * HALF, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) + HALF;
}
