// `end - begin` is proven at most 16, but masking `end` at the call changes it by 2^59.
// breaches: never
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>
#define NOINLINE __attribute__((noinline))
static char *volatile text; // The adversary's, like these two.
static volatile size_t length, limit = 40;
static NOINLINE void pad(const char *begin, const char *end, int copy) {
    volatile long before = 0;
    volatile char buffer[16];
    volatile long after = 0;
    for (size_t i = 0; i < (size_t)(end - begin) && i < limit; i++) {
        buffer[i] = copy ? begin[i] + end[-1] : 1;
        if (before || after) _exit(42);
    }
}
int main(void) {
    char own[8] = "abc";
    pad(own, own + 8, 1);
    for (uintptr_t top = 0; top < 16; top++) {
        int status;
        if (!fork()) {
            close(2), alarm(2);
            text = (char *)((top << 56) - 4), length = 8;
            char *begin = text;
            size_t n = length;
            if (n <= 16) pad(begin, begin + n, 0);
            _exit(0);
        }
        if (wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 42) return puts("breach"), 1;
    }
    puts("ok");
}
