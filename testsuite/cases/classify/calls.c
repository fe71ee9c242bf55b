// Summaries, returned pointers, recursion, and callees that are not final.
#include <stdarg.h>

static void fill(char *p, unsigned long n) { for (unsigned long i = 0; i < n; i++) p[i * 32] = 0; }
static void fill_twice(char *p, unsigned long n) { fill(p, n); fill(p + 1, n); }

void summaries(unsigned long n) {
    char careful[64];  // expect: safe
    char nested[34];   // expect: safe
    char too_small[33]; // expect: unsafe
    char careless[64]; // expect: unsafe
    fill(careful, 2);
    fill_twice(nested, 2);
    fill_twice(too_small, 2);
    fill(careless, n);
}

static char *skip(char *p, int by) { return p + by; }
static char *own(void) {
    char dangling[8]; // expect: unsafe because outlives-frame
    return skip(dangling, 0);
}

void results(void) {
    char inside[8];  // expect: safe
    char outside[8]; // expect: unsafe
    *skip(inside, 7) = *skip(outside, 8) = *own();
}

static void same_place(char *p, int n) { if (n) same_place(p, n - 1); *p = 1; }
static void moving(char *p, int n) { if (n) moving(p + 64, n - 1); *p = 1; }

void recursion(int n) {
    char fixed[8];    // expect: safe
    char drifting[8]; // expect: unsafe
    same_place(fixed, n);
    moving(drifting, n);
}

static void first(char *p) { p[0] = 1; }
static void ninth(char *p) { p[8] = 1; }
static void (*const constant_table[])(char *) = {first, first, ninth, ninth};
static void (*writable_table[])(char *) = {first, first};
__attribute__((weak)) void replaceable(char *p) { p[0] = 1; }
static void variadic(int count, ...) {
    va_list list; // expect: unsafe because va-list
    va_start(list, count);
    va_end(list);
}

void targets(unsigned i) {
    char by_some[8];      // expect: safe
    char by_all[8];       // expect: unsafe because out-of-bounds
    char by_writable[8];  // expect: unsafe because indirect-call
    char by_weak[8];      // expect: unsafe because replaceable-callee
    char by_variadic[8];  // expect: unsafe because variadic-argument
    char by_assembly[8];  // expect: unsafe because inline-assembly
    constant_table[i & 1](by_some);
    constant_table[i & 3](by_all);
    writable_table[i & 1](by_writable);
    replaceable(by_weak);
    variadic(1, by_variadic);
    __asm__ volatile("strb wzr, [%0]" : : "r"(by_assembly) : "memory");
}
