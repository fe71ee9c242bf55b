// Without a prototype an int is passed for size_t, and the register's upper half is the adversary's.
// breaches: -O2
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#define NOINLINE __attribute__((noinline))
int fork(void), close(int), alarm(unsigned), gethostname();
_Noreturn void _exit(int);
char *getcwd(), *strerror_r();
static volatile long length;
static NOINLINE int victim(long given) {
    volatile long before = 0;
    char buffer[8];
    volatile long after = 0;
    int n = given;
    if (n < 0 || n > 8) return 0;
    strerror_r(123456789, buffer, n);
    if (before || after) _exit(42);
    return 0;
}
int main(void) {
    int status;
    length = 1l << 32 | 8;
    if (!fork()) close(2), alarm(2), _exit(victim(length));
    if (wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 42) return puts("breach"), 1;
    puts("ok");
}
