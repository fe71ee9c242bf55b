// levels: -O2
// A process may have only so many mappings. A plain thread takes two, and a protected one at most three.
#include "common.h"
#include <pthread.h>

enum { THREADS = 16 };
static pthread_barrier_t meeting;

static int mappings(void) {
    int count = 0;
    FILE *file = fopen("/proc/self/maps", "r");
    for (int letter; (letter = getc(file)) != EOF;) count += letter == '\n';
    return fclose(file), count;
}

static void *idle(void *unused) {
    char buffer[64];
    escape(buffer, sizeof buffer);
    pthread_barrier_wait(&meeting), pthread_barrier_wait(&meeting);
    return unused;
}

int main(void) {
    pthread_t threads[THREADS];
    pthread_barrier_init(&meeting, NULL, THREADS + 1);
    int before = mappings();
    /* The second round gets some stacks of the first. */
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < THREADS; i++) CHECK(!pthread_create(&threads[i], NULL, idle, NULL));
        pthread_barrier_wait(&meeting);
        CHECK(mappings() - before <= 3 * THREADS);
        pthread_barrier_wait(&meeting);
        for (int i = 0; i < THREADS; i++) CHECK(!pthread_join(threads[i], NULL));
    }
    puts("ok");
}
