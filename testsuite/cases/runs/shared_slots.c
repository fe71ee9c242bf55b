// A recursion that fits its stack only if variables of different scopes share memory, and variables that must not.
#include "common.h"
#include <setjmp.h>
static volatile int one = 1;

#define KEPT(size) { volatile char kept[size]; kept[0] = kept[(size) - 1] = 1, sum += kept[0]; }
#define LENT(size) { char lent[size]; escape(lent, size), sum += lent[(size) - 1] == 7; }
#define BOTH(size) KEPT(size) LENT(size)
static NOINLINE int descend(int depth) {
    int sum = 0;
    BOTH(4000) BOTH(3900) BOTH(3800) BOTH(3700) BOTH(3600) BOTH(3500) BOTH(3400) BOTH(3300)
    return depth ? descend(depth - 1) * one + sum : 0;
}

/* The outer variables are live around the inner ones, and in every turn of the loop. */
static NOINLINE void nested(void) {
    volatile char kept_outside[400];
    char lent_outside[400];
    kept_outside[0] = kept_outside[399] = 3, escape(lent_outside, 400), lent_outside[399] = 4;
    int sum = 0;
    for (int turn = 0; turn < 2 * one; turn++) { BOTH(400) BOTH(300) }
    CHECK(sum == 8 && kept_outside[0] == 3 && kept_outside[399] == 3 && lent_outside[399] == 4);
}

/* A jump comes back into the first scope from the second. */
static jmp_buf again;
static NOINLINE void reentered(void) {
    int sum = 0;
    {
        volatile char first[400];
        first[0] = 5;
        if (setjmp(again)) return CHECK(first[0] == 5);
    }
    KEPT(400) longjmp(again, sum);
}

int main(void) {
#ifdef __OPTIMIZE__
    CHECK(descend(800) == 800 * 16);
#endif
    nested(), reentered();
    puts("ok");
}
