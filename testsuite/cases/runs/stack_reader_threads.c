// A profiler reads the stack of a running thread, whose tags keep changing, and signal handlers do so in between.
#include "common.h"
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

static const long *_Atomic base;
static atomic_int samples;
static pthread_t reader;

static NOINLINE __attribute__((annotate("colorstack.reads-stack"))) void sample(void) {
    for (const volatile long *at = base - 64; at < base; at++) (void)*at;
}

static void on_signal(int number) { sample(), samples++; }

static NOINLINE void churn(int depth) {
    char buffer[48];
    escape(buffer, sizeof buffer);
    if (depth) churn(depth - 1);
    escape(buffer, sizeof buffer);
}

static void *work(void *unused) {
    base = __builtin_frame_address(0);
    for (int sent = 0; samples < 200; churn(3))
        if (sent == samples) sent++, pthread_kill(reader, SIGPROF);
    return NULL;
}

int main(void) {
    pthread_t worker;
    reader = pthread_self();
    signal(SIGPROF, on_signal);
    CHECK(!pthread_create(&worker, NULL, work, NULL));
    while (samples < 200)
        if (base) sample();
    base = __builtin_frame_address(0);
    CHECK(!pthread_join(worker, NULL));
    puts("ok");
}
