// C11 threads, a timer's thread, supplied stacks, a blocked thread's cancellation, and a main thread that exits first.
#include "common.h"
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <threads.h>
#include <unistd.h>
static sem_t done;
static volatile int size = 100, cleaned;
static pthread_key_t key;

static void use_stack(void) {
    char buffer[100];
    escape(buffer, sizeof buffer), reuse_stack();
}
static int c11(void *code) { return use_stack(), thrd_exit(*(int *)code), 0; }
static void on_timer(union sigval value) { use_stack(), sem_post(value.sival_ptr); }
static void clean(void *note) { use_stack(), cleaned += *(char *)note == 7; }

static void *where(void *unused) {
    char local[16];
    escape(local, sizeof local), reuse_stack();
    return published;
}

static void on_supplied(char *stack, size_t bytes) {
    pthread_attr_t attributes;
    pthread_t thread;
    void *local;
    pthread_attr_init(&attributes), pthread_attr_setstack(&attributes, stack, bytes);
    CHECK(!pthread_create(&thread, &attributes, where, NULL) && !pthread_join(thread, &local));
    CHECK((size_t)((char *)local - stack) < bytes);
    escape(stack, bytes);
}

static NOINLINE void block(void) {
    char note[24];
    escape(note, sizeof note);
    pthread_cleanup_push(clean, note);
    char later[size];
    escape(later, size), sem_post(&done), pause();
    pthread_cleanup_pop(0);
}
static void *cancelled(void *unused) {
    static char lasting = 7;
    char note[24];
    escape(note, sizeof note), pthread_setspecific(key, &lasting);
    pthread_cleanup_push(clean, note);
    block();
    pthread_cleanup_pop(0);
    return NULL;
}

static void *outlive(void *main_thread) { return pthread_join((pthread_t)main_thread, NULL), use_stack(), puts("ok"), exit(0), NULL; }

int main(void) {
    thrd_t standard;
    int code = 9, result;
    CHECK(thrd_create(&standard, c11, &code) == thrd_success && thrd_join(standard, &result) == thrd_success && result == 9);

    timer_t timer;
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = on_timer, .sigev_value.sival_ptr = &done};
    CHECK(!sem_init(&done, 0, 0) && !timer_create(CLOCK_MONOTONIC, &event, &timer));
    for (int i = 0; i < 3; i++) CHECK(!timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL) && !sem_wait(&done));

    static _Alignas(16) char in_data[200000];
    _Alignas(16) char in_frame[200000];
    on_supplied(in_data, sizeof in_data), on_supplied(in_frame, sizeof in_frame), on_supplied(malloc(200000), 200000);

    pthread_t thread;
    CHECK(!pthread_key_create(&key, clean));
    for (int i = 0; i < 2; i++)
        CHECK(!pthread_create(&thread, NULL, cancelled, NULL) && !sem_wait(&done) && !pthread_cancel(thread) && !pthread_join(thread, NULL));
    CHECK(cleaned == 6);

    CHECK(!pthread_create(&thread, NULL, outlive, (void *)pthread_self()));
    pthread_exit(NULL);
}
