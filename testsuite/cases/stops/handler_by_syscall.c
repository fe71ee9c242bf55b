// A handler that the C library does not know of runs before and after the routines of threads.
#define _GNU_SOURCE
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>
static volatile int handled, unprotected;

static void handle(int number) {
    uintptr_t sp;
    __asm__ volatile("mov %0, sp" : "=r"(sp));
    handled++, unprotected += !(sp >> 59 & 1);
}

static void *run(void *unused) { return NULL; }

int main(void) {
    static struct { void (*handler)(int); unsigned long flags, restorer, mask; } action = {handle};
    pthread_attr_t attributes;
    if (syscall(SYS_rt_sigaction, SIGUSR1, &action, 0, sizeof action.mask)) return 2;
    pthread_attr_init(&attributes), pthread_attr_setstacksize(&attributes, 1 << 18);
    while (handled < 20) {
        pthread_t thread;
        if (pthread_create(&thread, &attributes, run, NULL)) return 3;
        pthread_kill(thread, SIGUSR1), pthread_join(thread, NULL);
    }
    puts(unprotected ? "breach" : "ok");
    return unprotected != 0;
}
