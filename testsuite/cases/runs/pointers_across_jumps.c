// Pointers that may be protected are chosen in a loop around setjmp, and used after the jump.
#include <setjmp.h>
#include <stdio.h>
#define NOINLINE __attribute__((noinline))
static jmp_buf again;
static long global, *volatile other = &global;
static volatile int turn;
static NOINLINE void leave(void) { longjmp(again, 1); }
static NOINLINE void add(long *to) { ++*(volatile long *)to; }
static NOINLINE void count(long *given) {
    for (; turn < 4; turn++) {
        long *loaded = other, *chosen = turn % 2 ? given : loaded;
        if (!setjmp(again)) add(chosen), leave();
        add(chosen);
    }
}
int main(void) {
    long local = 0;
    count(&local);
    puts(local == 4 && global == 4 ? "ok" : "no");
}
