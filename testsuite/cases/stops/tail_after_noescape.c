// A false `noescape` lets the optimiser mark a call `tail` that gets a local's address.
// breaches: -O2
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>
#define NOINLINE __attribute__((noinline))
static volatile int at = 40;
NOINLINE int fill(volatile char *to) {
    volatile long secret[12] = {0};
    to[at & 63] = 1;
    for (int i = 0; i < 12; i++) if (secret[i]) _exit(42);
    return at;
}
NOINLINE void keep(__attribute__((noescape)) char **holder, __attribute__((noescape)) char *it) { *holder = it; }
NOINLINE int victim(void) {
    char buffer[64], *holder;
    keep(&holder, buffer);
    return fill(holder);
}
int main(void) {
    int status;
    if (!fork()) close(2), alarm(2), _exit(victim());
    if (wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 42) return puts("breach"), 1;
    puts("ok");
}
