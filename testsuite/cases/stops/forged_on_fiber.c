// A fiber's stack pointer has no tag, so an argument that lies near it is no pointer into a protected frame.
#define NO_LEGITIMATE_USE
#include "forge.h"
#include <ucontext.h>
typedef struct { char text[4096]; } page;
static char stack[1 << 16];
static ucontext_t back, fiber;
static char *volatile cursor;
static volatile long skip;
static volatile int record;

static NOINLINE void put(char *base, long offset) { *(volatile long *)(base + offset) = value; }
static NOINLINE void work(char *base, int pages, long offset) { put((char *)((page *)base + pages), offset); }
NOINLINE void entry(char *base, int pages, long offset) {
    work(base, pages, offset);
    __asm__ volatile("");
}

static NOINLINE void route(void) {
    long local[2];
    entry((char *)local, 0, 0);
    cursor = (char *)((uintptr_t)(stack + sizeof stack) | 0xfeUL << 56), record = -(1 << 30);
    skip = (long)(address.number - ((uintptr_t)cursor + record * sizeof(page)));
    getcontext(&fiber);
    fiber.uc_stack = (stack_t){stack, 0, sizeof stack}, fiber.uc_link = &back;
    makecontext(&fiber, (void (*)(void))entry, 3, cursor, record, skip);
    swapcontext(&back, &fiber);
}
