// The C library starts a thread of an open module with a value from its heap, which the adversary chose.
// ldflags: -pthread
#include <signal.h>
#include <time.h>
#include "forge.h"
void outside(void);
__asm__(".text\noutside: ret");
static volatile int done;
static void on_timer(union sigval given) { *(volatile long *)given.sival_ptr = value, done = 1; }
static NOINLINE void route(void) {
    timer_t timer;
    outside();
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = on_timer};
    event.sigev_value.sival_ptr = address.pointer;
    timer_create(CLOCK_MONOTONIC, &event, &timer);
    timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL);
    while (!done) {}
}
