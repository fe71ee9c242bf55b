// Outside code passes a byte from the heap as a bool. llc would take it to be 0 or 1, and add it as it is.
// breaches: -O2
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>
void with_flag(volatile unsigned char *, void (*)(_Bool));
__asm__(".text\nwith_flag: ldrb w0, [x0]; br x1");
static volatile unsigned char flag, slot = 31;

static void on_flag(_Bool next) {
    volatile long table[33];
    unsigned char i = slot & 31;
    if (next) i++;
    table[i] = 42;
}

static __attribute__((noinline)) void victim(void) {
    volatile long secret = 1;
    with_flag(&flag, on_flag);
    _exit(secret == 1 ? 0 : 42);
}

int main(void) {
    for (flag = 0; flag < 33; flag++) {
        int status;
        if (!fork()) close(2), victim();
        if (wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 42) return puts("breach"), 1;
    }
    puts("ok");
}
