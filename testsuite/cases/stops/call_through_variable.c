// An integer's tag is proven, but a call through a variable sifts it.
// breaches: never
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>
static volatile unsigned long chosen;
static void poke(volatile long *to, unsigned long number) { to[12 - (number >> 56)] = 42; }

static int victim(void) {
    volatile long above[12] = {0}, small[1] = {0}, below[12] = {0};
    void (*function)(volatile long *, unsigned long) = poke;
    function(small, (chosen >> 8) + (12UL << 56));
    for (int i = 0; i < 12; i++)
        if (above[i] || below[i]) return 42;
    return 0;
}

int main(void) {
    int status;
    __asm__("mov %0, sp" : "=r"(chosen));
    chosen <<= 8;
    if (!fork()) close(2), _exit(victim());
    puts(wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 42 ? "breach" : "ok");
}
