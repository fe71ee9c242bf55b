// Recursions that need their tail calls, out of frames with tags, and calls in tail position that use the frame.
#include "common.h"
static volatile long one = 1;
static char *volatile seen;

static NOINLINE long other(long left);
static NOINLINE long third(long left) { return other(left - one); }

/* Two tail calls and a plain path lead to one return. */
static NOINLINE long choose(long left) {
    if (left % 2 == 0 && left > 9) return other(left - 1);
    if (left > 9) return third(left - 1);
    char buffer[200];
    escape(buffer, sizeof buffer);
    return buffer[left];
}
static NOINLINE long other(long left) { return choose(left - left % 3 * one); }

static NOINLINE long look(void) { return seen[20]; }
static NOINLINE long lend(void) {
    char buffer[32];
    escape(buffer, sizeof buffer), seen = buffer;
    return look();
}

int main(void) {
#ifdef __OPTIMIZE__
    CHECK(choose(1000000 * one) == 7);
#endif
    CHECK(choose(101 * one) == 7 && lend() == 7);
    reuse_stack();
    puts("ok");
}
