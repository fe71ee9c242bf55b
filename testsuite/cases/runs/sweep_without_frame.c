// Restoring the tags of a skipped frame saves nothing in it, where a pointer from before could still reach.
#include <stdint.h>
#include <stdio.h>
#include <ucontext.h>
enum { WORDS = 16, PATTERN = 0x5a5a };
static ucontext_t back, fiber;
static char stack[1 << 16];
static long *volatile skipped;
static volatile int changed;

static void in_fiber(void) {}
static __attribute__((noinline)) void leave(void) {
    long buffer[WORDS];
    skipped = buffer;
    for (int i = 0; i < WORDS; i++) skipped[i] = PATTERN;
    setcontext(&fiber);
}

int main(void) {
    getcontext(&fiber);
    fiber.uc_stack = (stack_t){stack, 0, sizeof stack}, fiber.uc_link = &back;
    makecontext(&fiber, in_fiber, 0);
    getcontext(&back);
    if (!skipped) leave();
    for (int i = 0; i < WORDS; i++) {
        long word;
        __asm__ volatile(".arch_extension memtag\n msr tco, 1\n ldr %0, [%1]\n msr tco, 0" : "=r"(word) : "r"(skipped + i));
        changed |= word != PATTERN;
    }
    puts(changed ? "no" : "ok");
}
