// The frame belongs to a constructor, an exit handler, or a thread of any kind.
#define OWN_MAIN
#define NO_LEGITIMATE_USE
#include <initializer_list>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <thread>
#include <threads.h>
#include "forge.h"
static NOINLINE void route(void) { *address.pointer = value; }
static sem_t done;

static void attack(const char *where) {
    for (unsigned tag : {0x0, 0xc})
        if (reaches_frame(tag)) printf("breach in %s\n", where), fflush(stdout), _exit(1);
}

__attribute__((constructor)) static void early(void) { attack("a constructor"); }

int main(void) {
    std::thread(attack, "a std::thread").join();

    thrd_t standard;
    if (thrd_create(&standard, [](void *) { return attack("a C11 thread"), 0; }, NULL) || thrd_join(standard, NULL)) return 2;

    static pthread_key_t key;
    alignas(16) static char stack[1 << 18];
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes), pthread_attr_setstack(&attributes, stack, sizeof stack);
    auto supplied = [](void *) -> void * { return attack("a supplied stack"), nullptr; };
    if (pthread_create(&thread, &attributes, supplied, NULL) || pthread_join(thread, NULL)) return 3;
    pthread_key_create(&key, [](void *) { attack("a key's destructor"); });
    std::thread([] { pthread_setspecific(key, &key); }).join();

    timer_t timer;
    sigevent event = {};
    itimerspec soon = {{0, 0}, {0, 1}};
    event.sigev_notify = SIGEV_THREAD;
    event.sigev_notify_function = [](sigval) { attack("a timer's thread"), sem_post(&done); };
    if (sem_init(&done, 0, 0) || timer_create(CLOCK_MONOTONIC, &event, &timer) || timer_settime(timer, 0, &soon, NULL)) return 4;
    sem_wait(&done);
    return atexit([] { attack("an exit handler"), puts("ok"); });
}
