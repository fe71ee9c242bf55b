// A thread exits in a handler on an alternate stack, so glibc jumps to the clean-up handler without unwinding.
#include "common.h"
#include <pthread.h>
#include <signal.h>
enum { SIZE = 1 << 17 };
static volatile int cleaned;

static void clean(void *note) { reuse_stack(), cleaned += *(char *)note == 7; }
static void on_signal(int number) { pthread_exit(NULL); }

static NOINLINE void dive(int depth) {
    char buffer[300];
    escape(buffer, sizeof buffer);
    if (depth) dive(depth - 1);
    else CHECK(!raise(SIGUSR1));
    escape(buffer, 1);
}

static void *worker(void *alternate) {
    char note[32];
    escape(note, sizeof note);
    CHECK(!sigaltstack(&(stack_t){alternate, 0, SIZE}, NULL));
    pthread_cleanup_push(clean, note);
    dive(9);
    pthread_cleanup_pop(0);
    return NULL;
}

int main(void) {
    static char alternate[SIZE];
    pthread_t thread;
    CHECK(!sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_ONSTACK}, NULL));
    CHECK(!pthread_create(&thread, NULL, worker, alternate) && !pthread_join(thread, NULL) && cleaned == 1);
    puts("ok");
}
