// A lane index is out of range. Without a clamp, llc would store through the stack pointer.
// breaches: -O2
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>
typedef long four __attribute__((vector_size(32)));
static volatile unsigned long lanes, lane;
static volatile four shared;
static __attribute__((noinline)) void set_lane(void) {
    four v = shared;
    v[lane % (lanes & 3)] = 42;
    shared = v;
}
static __attribute__((noinline)) void victim(void) {
    volatile long secret = 1;
    set_lane();
    _exit(secret == 1 ? 0 : 42);
}
int main(void) {
    for (lane = 4; lane < 24; lane++) {
        int status;
        if (!fork()) close(2), victim();
        if (wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 42) return puts("breach"), 1;
    }
    puts("ok");
}
