// key % 0 is the key, but llc could take it to be below 16, and index a jump table with it unchecked.
// breaches: -O2
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
static volatile unsigned long key = 1 << 20, ways, slot, sink[16];
static unsigned char input[2 << 20];
#define CASE(n) case n: sink[n] += sink[15 - (n)] >> (n); break;
static __attribute__((noinline)) void dispatch(unsigned long i) {
    volatile long local[4];
    switch (key % (ways & 15)) { // NOLINT(bugprone-switch-missing-default-case): the cases seem to cover every value.
        CASE(1) CASE(2) CASE(3) CASE(4) CASE(5) CASE(6) CASE(7) CASE(8) CASE(9) CASE(10) CASE(11) CASE(12) CASE(13)
        CASE(14) CASE(15)
    case 0: if (i < 4) local[i] = i;
    }
}
static __attribute__((noinline)) void victim(void) {
    volatile long secret[8] = {0};
    dispatch(slot);
    for (int i = 0; i < 8; i++) if (secret[i] == slot) _exit(42);
    _exit(0);
}
int main(void) {
    slot = 10;
    for (int byte = 0; byte < 160; byte++) {
        int status;
        memset(input, byte, sizeof input);
        __asm__ volatile("" ::"r"(input) : "memory");
        if (!fork()) close(2), alarm(1), victim();
        if (wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 42) return puts("breach"), 1;
    }
    puts("ok");
}
