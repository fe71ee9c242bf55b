// A callback that comes out of a struct copied from the caller's frame overflows `buffer`.
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>
#define NOINLINE __attribute__((noinline))
struct ops { void (*put)(char *, long); long more[3]; };
static volatile long at;
NOINLINE void put(char *to, long where) { to[where] = 1; }
static NOINLINE void apply(const struct ops *ops, char *to) { ops->put(to, at); }
static NOINLINE int victim(const struct ops *given) {
    struct ops copy = *given;
    char buffer[16];
    volatile long secret = 0;
    apply(&copy, buffer);
    return secret != 0;
}
int main(void) {
    char own[4];
    put(own, 0);
    struct ops ops;
    ops.put = put;
    for (long offset = -128; offset < 128; offset += 8) {
        int status;
        if (!fork()) close(2), at = offset, _exit(victim(&ops) ? 42 : 0);
        if (wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 42) return puts("breach"), 1;
    }
    puts("ok");
    return own[0] != 1;
}
