// Under -fno-builtin the optimiser marks a call `tail` although the callee jumps back into the caller's frame. Made as
// a jump, it would lay the callee's buffer over `kept`. clang 22 knows `setjmp` even so.
// cflags: -fno-builtin
// breaches: -O2
// breaches-22: never
#include <setjmp.h>
#include <stdio.h>
#include <string.h>
#define NOINLINE __attribute__((noinline))
static jmp_buf again;
static int is_breached;
static char *volatile seen;

static NOINLINE void fail(int status) {
    char input[600];
    seen = input, memset(seen, 7, sizeof input);
    if (status) longjmp(again, 1);
}

static NOINLINE void parse(int status) {
    volatile long kept = 5;
    char text[64];
    if (setjmp(again)) {
        seen = text, seen[0] = 0;
        puts(kept == 5 ? "ok" : "breach"), is_breached = kept != 5;
        return;
    }
    fail(status);
}

int main(int count, char **arguments) { return parse(count), is_breached; }
