// A function with the call's parameter types and no result leaves a forged pointer in x0.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>
#define NOINLINE __attribute__((noinline))
static volatile uintptr_t number; // The adversary's, like `hook`.
NOINLINE void note(uintptr_t it) { __asm__ volatile("" ::"r"(it)); }
static char *same(char *text) { return text; }
static void logs(char *text) { note(number); }
static void (*volatile other_hook)(char *) = logs;
static char *(*volatile hook)(char *) = same;
static NOINLINE int victim(int attack) {
    char buffer[16];
    uintptr_t frame;
    long before, after;
    __asm__ volatile("mov %0, x29\n ldr %1, [x29]" : "=r"(frame), "=r"(before));
    if (attack) number = frame << 8 >> 8 | 0xcul << 56, hook = (void *)other_hook;
    *hook(buffer) = ~before;
    __asm__ volatile("ldr %0, [x29]" : "=r"(after)::"memory");
    if (after != before) _exit(42);
    return 0;
}
int main(void) {
    int status;
    victim(0);
    if (!fork()) close(2), alarm(2), _exit(victim(1));
    if (wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 42) return puts("breach"), 1;
    puts("ok");
}
