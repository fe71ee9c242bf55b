// getcontext is called through a pointer, and returns again from beneath tagged frames.
#include <stdio.h>
#include <ucontext.h>
#define NOINLINE __attribute__((noinline))
static ucontext_t home, left;
static int (*volatile save)(ucontext_t *) = getcontext;
static char *volatile kept;
static volatile int returns;

static NOINLINE void leave(void) {
    char buffer[2048];
    kept = buffer, swapcontext(&left, &home), kept = NULL;
}

static NOINLINE int sum(void) {
    volatile char bytes[4096];
    int total = 0;
    for (int i = 0; i < 4096; i++) bytes[i] = 1;
    for (int i = 0; i < 4096; i++) total += bytes[i];
    return total;
}

int main(void) {
    save(&home);
    if (!returns++) leave();
    puts(sum() == 4096 ? "ok" : "wrong sum");
}
