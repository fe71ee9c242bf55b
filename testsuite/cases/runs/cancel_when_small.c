// Threads that are compiled for size are cancelled at any instruction of large frames.
// cflags: -Oz
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#define NOINLINE __attribute__((noinline))
#define FRAME(name, size) static NOINLINE void name(void) { char bytes[size]; kept = bytes; }
enum { THREADS = 400 };
static volatile int spinning, cleaned;
static void *volatile kept;
FRAME(first, 9008)
FRAME(second, 9040)
FRAME(third, 4000)

static void clean(void *unused) { cleaned++; }

static void *spin(void *unused) {
    pthread_cleanup_push(clean, NULL);
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    for (spinning = 1; spinning;) first(), second(), third();
    pthread_cleanup_pop(0);
    return NULL;
}

int main(void) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes), pthread_attr_setstacksize(&attributes, 1 << 18);
    for (int i = 0; i < THREADS; i++) {
        pthread_t thread;
        spinning = 0;
        if (pthread_create(&thread, &attributes, spin, NULL)) return 2;
        while (!spinning) sched_yield();
        pthread_cancel(thread), pthread_join(thread, NULL);
    }
    puts(cleaned == THREADS ? "ok" : "a clean-up was lost");
}
