/* Aims the far end of a copy at a frame record. A case defines `static void copy(void)`, which moves `length` bytes
   from `buffer` to `buffer + 1`. */
#define _GNU_SOURCE
#include <signal.h>
#define NO_LEGITIMATE_USE
#include "forge.h"
static long block[64], *volatile buffer;
static volatile unsigned long length;
static void copy(void);

/* The copy runs on until it faults, so the handler looks at the target. */
static void on_fault(int signal) {
    long now;
    __asm__ volatile("mov x9, %1\n ldr %0, [x9]" : "=r"(now) : "r"(address.number) : "x9");
    _exit(now == ~value ? 0 : 42);
}

static NOINLINE void route(void) {
    static char spare[1 << 16];
    static stack_t alternate = {spare, 0, sizeof spare};
    sigaltstack(&alternate, NULL);
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = on_fault, .sa_flags = SA_ONSTACK}, NULL);
    /* The pointer and the length share the tag between them, so that neither is sifted. */
    buffer = (long *)((uintptr_t)block | 4UL << 56);
    length = address.number + 64 - (uintptr_t)(buffer + 1);
    copy();
}
