// main returns to a caller that is not the C library's start, on a stack that is not protected.
#include <stdio.h>
#include <ucontext.h>
static ucontext_t home, fiber;
static char stack[1 << 18];
static int result;
int main(int count, char **arguments);
static int (*volatile again)(int, char **) = main;

static void run(void) { result = again(0, NULL); }

int main(int count, char **arguments) {
    if (!count) return 5;
    getcontext(&fiber);
    fiber.uc_stack = (stack_t){stack, 0, sizeof stack}, fiber.uc_link = &home;
    makecontext(&fiber, run, 0), swapcontext(&home, &fiber);
    puts(result == 5 ? "ok" : "another result");
}
