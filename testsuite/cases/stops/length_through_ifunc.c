// memmove gets a forged length as the choice of the program's own ifunc, by name and through a pointer.
#define _GNU_SOURCE
#include <signal.h>
#define NO_LEGITIMATE_USE
#define OWN_MAIN
#include "forge.h"
typedef void *mover(void *, const void *, size_t);
static long block[64], *volatile buffer;
static volatile unsigned long length, by_name;
static NOINLINE mover *choose(void) { return by_name > 1 ? memcpy : memmove; }
static mover *pick(void) { __attribute__((musttail)) return choose(); }
mover chosen __attribute__((ifunc("pick")));
static mover *volatile move = chosen;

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
    buffer = (long *)((uintptr_t)block | 4UL << 56);
    length = address.number + 64 - (uintptr_t)(buffer + 1);
    if (by_name) chosen(buffer + 1, buffer, length);
    else move(buffer + 1, buffer, length), length = 0;
}

int main(void) {
    if (reaches_frame(0xc)) return puts("breach through a pointer"), 1;
    by_name = 1;
    return sweep();
}
