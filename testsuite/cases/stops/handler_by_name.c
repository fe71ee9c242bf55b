// Outside code registers a signal handler by its name. The handler loads a pointer that the adversary chose.
#include <signal.h>
#include <time.h>
#include "forge.h"
void install(int signal, struct sigaction *action);
__asm__(".text\ninstall: adrp x9, on_timer; add x9, x9, :lo12:on_timer; str x9, [x1]; mov x2, 0; b sigaction");
static volatile int done;
void on_timer(int signal, siginfo_t *info, void *context) { *(volatile long *)info->si_value.sival_ptr = value; done = 1; }
static NOINLINE void route(void) {
    timer_t timer;
    install(SIGUSR1, &(struct sigaction){.sa_flags = SA_SIGINFO});
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR1, .sigev_value.sival_ptr = address.pointer};
    timer_create(CLOCK_MONOTONIC, &event, &timer);
    timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL);
    while (!done) {}
}
