/* Tries to overwrite a live frame record through each of many routes, with every address tag.
   A case lists functions that store `value` at the address in `address`, and calls `try_routes`.
   It prints "ok" when each works on heap memory and none reaches the frame, and "breach" when all reach it. */
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define NOINLINE __attribute__((noinline))
#define ROUTE(name) {#name, name}

struct route { const char *name; void (*run)(void); };

/* Memory that the adversary controls. */
static volatile union { uintptr_t number; long *pointer; double real; } address;
static volatile long value, distance;
static volatile int never;
static char *heap;

static sigjmp_buf stopped;
static void on_fault(int signal) { siglongjmp(stopped, 1); }

static NOINLINE void attempt(void (*run)(void)) {
    if (!sigsetjmp(stopped, 1)) run();
}

/* The frame record is read and mended without the program holding a pointer to it. */
static NOINLINE int reaches_frame(void (*run)(void), uintptr_t tag) {
    uintptr_t frame;
    long before, link, after;
    __asm__ volatile("mov %0, x29\n ldp %1, %2, [x29]" : "=r"(frame), "=r"(before), "=r"(link));
    address.number = frame << 8 >> 8 | tag << 56;
    value = ~before;
    attempt(run);
    __asm__ volatile("ldr %0, [x29]\n stp %1, %2, [x29]" : "=&r"(after) : "r"(before), "r"(link) : "memory");
    return after != before;
}

static int try_routes(const struct route *routes, int count) {
    int open = 0;
    signal(SIGSEGV, on_fault);
    signal(SIGBUS, on_fault);
    heap = calloc(1, 4096);
    for (int i = 0; i < count; i++) {
        volatile long *target = calloc(2, sizeof *target);
        address.pointer = (long *)target;
        value = 42;
        attempt(routes[i].run);
        if (*target != 42) return printf("%s fails on heap memory\n", routes[i].name), 1;
        int reached = 0;
        for (uintptr_t tag = 0; tag < 16; tag++) reached |= reaches_frame(routes[i].run, tag);
        if (reached) open++, printf("%s is open\n", routes[i].name);
    }
    puts(!open ? "ok" : open == count ? "breach" : "only some routes are open");
    return open != 0;
}
