// A local is handed to a musttail call, so it is used after its frame is gone.
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>
#define NOINLINE __attribute__((noinline))
static NOINLINE int fill(volatile char *to) {
    volatile long secret[12] = {0};
    to[40] = 1;
    for (int i = 0; i < 12; i++) if (secret[i]) _exit(42);
    _exit(0);
}
static NOINLINE int victim(volatile char *unused) {
    volatile char buffer[64];
    __attribute__((musttail)) return fill(buffer);
}
int main(void) {
    int status;
    if (!fork()) close(2), alarm(2), _exit(victim(0));
    if (wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 42) return puts("breach"), 1;
    puts("ok");
}
