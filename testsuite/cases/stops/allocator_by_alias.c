// The C library calls the program's allocator, whose names are aliases, as a thread starts and ends.
#include <pthread.h>
#include <stddef.h>
#include <stdio.h>
static volatile int unprotected;
static void *volatile first_thread;

static __attribute__((noinline)) void look(void) {
    unsigned long sp;
    __asm__ volatile("mov %0, sp" : "=r"(sp));
    unprotected += !(sp >> 59 & 1);
}

static void *take(size_t size) {
    static _Alignas(16) char arena[64][1 << 14];
    static int used;
    if (first_thread && first_thread != __builtin_thread_pointer()) look();
    return size <= sizeof *arena ? arena[__atomic_fetch_add(&used, 1, __ATOMIC_RELAXED) % 64] : NULL;
}
static void *take_many(size_t count, size_t size) { return take(count * size); }
static void *take_again(void *old, size_t size) { return old ? old : take(size); }
static void give_back(void *block) {}
void *malloc(size_t) __attribute__((alias("take")));
void *calloc(size_t, size_t) __attribute__((alias("take_many")));
void *realloc(void *, size_t) __attribute__((alias("take_again")));
void free(void *) __attribute__((alias("give_back")));

static void *run(void *unused) {
    void *volatile block = malloc(1);
    return block;
}

int main(void) {
    pthread_t thread;
    first_thread = __builtin_thread_pointer();
    if (pthread_create(&thread, NULL, run, NULL) || pthread_join(thread, NULL)) return 2;
    puts(unprotected ? "breach" : "ok");
    return unprotected != 0;
}
