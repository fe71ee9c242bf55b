// The C library calls the program's own allocator while a thread starts. Its frame has a protected tag too.
// The tag is read, since a signal handler or a fork would open the module by itself.
#include <pthread.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>
enum { BLOCK = 1 << 14 };
static _Alignas(16) char arena[64][BLOCK];
static int used;
static void *volatile first_thread;

static __attribute__((noinline)) void probe(void) {
    uintptr_t tagged = 0;
    __asm__ volatile(".arch_extension memtag\n ldg %0, [sp]" : "+r"(tagged));
    const char *verdict = tagged >> 59 & 1 ? "ok\n" : "breach\n";
    _exit(write(1, verdict, strlen(verdict)) != 3);
}

void *malloc(size_t size) {
    if (first_thread && first_thread != __builtin_thread_pointer()) probe();
    return size <= BLOCK ? arena[__atomic_fetch_add(&used, 1, __ATOMIC_RELAXED) % 64] : NULL;
}
void free(void *block) {}
void *calloc(size_t count, size_t size) {
    void *volatile fresh = malloc(count * size);
    return fresh;
}
void *realloc(void *old, size_t size) { return old ? old : malloc(size); }

static void *allocate(void *unused) {
    void *volatile block = malloc(1);
    return block;
}

int main(void) {
    pthread_t thread;
    first_thread = __builtin_thread_pointer();
    return pthread_create(&thread, NULL, allocate, NULL) || pthread_join(thread, NULL) || 1;
}
