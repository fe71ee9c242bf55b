// Prints the resident memory, in kB, of 200 idle threads with default stacks.
#include "common.h"
#include <pthread.h>
#include <unistd.h>

enum { THREADS = 200 };
static pthread_barrier_t started;

static void *idle(void *unused) {
    char buffer[64];
    escape(buffer, sizeof buffer);
    pthread_barrier_wait(&started);
    pause();
    return unused;
}

int main(void) {
    pthread_barrier_init(&started, NULL, THREADS + 1);
    for (int i = 0; i < THREADS; i++) CHECK(!pthread_create(&(pthread_t){0}, NULL, idle, NULL));
    pthread_barrier_wait(&started);

    char line[128];
    long resident = 0;
    FILE *status = fopen("/proc/self/status", "r");
    while (status && fgets(line, sizeof line, status)) sscanf(line, "VmRSS: %ld", &resident);
    CHECK(resident > 0);
    printf("%ld\n", resident);
}
