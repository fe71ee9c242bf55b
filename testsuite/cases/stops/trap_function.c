// The function that stands in for a trap returns, and the code after it must not run.
// cflags: -ftrap-function=report
// levels: -O2
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>
static volatile unsigned long key = 6;
__asm__(".text\nreport: ret");
__attribute__((noinline)) void check(unsigned long i) {
    if (i >= 4) __builtin_trap();
    key = i;
}
int main(void) {
    static volatile int entries;
    int status;
    // `check` may run on into `main`, which must not fork again.
    if (entries++) _exit(0);
    if (!fork()) close(2), alarm(2), check(key), _exit(0);
    if (wait(&status) < 0 || !WIFSIGNALED(status) || WTERMSIG(status) != SIGTRAP) return puts("not stopped"), 1;
    puts("ok");
}
