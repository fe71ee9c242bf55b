// A signal that is pending when a thread starts is handled before its routine. The handler's frame is protected too.
#define _GNU_SOURCE
#define OWN_MAIN
#define NO_LEGITIMATE_USE
#include "forge.h"
#include <pthread.h>
#include <signal.h>
static NOINLINE void route(void) { *address.pointer = value; }
static const char *volatile verdict = "no signal";

static void on_signal(int number) { verdict = reaches_frame(0x0) || reaches_frame(0xc) ? "breach" : "ok"; }
static void *idle(void *unused) { return NULL; }

int main(void) {
    sigset_t none, all;
    pthread_attr_t attributes;
    pthread_t thread;
    sigemptyset(&none), sigfillset(&all), pthread_sigmask(SIG_SETMASK, &all, NULL);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal}, NULL), kill(getpid(), SIGUSR1);
    pthread_attr_init(&attributes), pthread_attr_setsigmask_np(&attributes, &none);
    if (pthread_create(&thread, &attributes, idle, NULL) || pthread_join(thread, NULL)) return 2;
    return puts(verdict), *verdict != 'o';
}
