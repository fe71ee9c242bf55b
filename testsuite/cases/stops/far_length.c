// The C library adds a forged length to a clean pointer, and swab works backwards.
#define _GNU_SOURCE
#include <signal.h>
#define NO_LEGITIMATE_USE
#include "forge.h"
static long block[64];
static volatile unsigned long length;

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
    static long *volatile buffer;
    buffer = (long *)((uintptr_t)block | 4UL << 56);
    length = address.number + 64 - (uintptr_t)(buffer + 1);
    swab(buffer, buffer + 1, length);
}
