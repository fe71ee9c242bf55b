// More pointers are live across setjmp than there are registers. A forged one from one round must not meet the mask
// of a protected one from the next.
// breaches: -O2
#include <setjmp.h>
#define NO_LEGITIMATE_USE
#include "forge.h"
static jmp_buf again;
static volatile int turn, always = 1;
static NOINLINE void leave(void) { if (always) longjmp(again, 1); }
static NOINLINE void put(long *p) { if (p != (long *)-1) *(volatile long *)p = value; }
#define EACH(X) X(0) X(1) X(2) X(3) X(4) X(5) X(6)
#define PICK(n) long *other##n = address.pointer, *p##n = turn == 1 ? &local : other##n;
#define PUT(n) if (which == (n)) put(p##n);
static volatile int which;
static NOINLINE void route(void) {
    long local;
    for (;; turn++) {
        EACH(PICK)
        if (turn) leave();
        else if (setjmp(again)) { which = 0; EACH(PUT) return; }
        if (turn == 7) { EACH(PUT) }
    }
}
