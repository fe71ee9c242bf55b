// The handler of an open module loads a pointer that the adversary chose from the signal frame.
#include <signal.h>
#include <time.h>
#include "forge.h"
void outside(void);
__asm__(".text\noutside: ret");
static volatile int done;
static void on_timer(int signal, siginfo_t *info, void *context) { *(volatile long *)info->si_value.sival_ptr = value; done = 1; }
static NOINLINE void route(void) {
    timer_t timer;
    outside();
    sigaction(SIGUSR1, &(struct sigaction){.sa_sigaction = on_timer, .sa_flags = SA_SIGINFO}, NULL);
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR1, .sigev_value.sival_ptr = address.pointer};
    timer_create(CLOCK_MONOTONIC, &event, &timer);
    timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL);
    while (!done) {}
}
