// The test that leads to `asm(""); __builtin_unreachable()` is believed, so a trap must follow it.
// breaches: -O0
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>
#define NOINLINE __attribute__((noinline))
#define unreachable() do { __asm__ volatile(""); __builtin_unreachable(); } while (0)
static volatile long at;
static NOINLINE int victim(unsigned long i) {
    volatile long secret = 0;
    volatile char buffer[16];
    if (i >= 16) unreachable();
    buffer[i] = 1;
    return secret != 0;
}
int main(void) {
    for (long offset = -128; offset < 128; offset += 8) {
        int status;
        if (!fork()) close(2), alarm(2), at = offset, _exit(victim(at) ? 42 : 0);
        if (wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 42) return puts("breach"), 1;
    }
    puts("ok");
}
