// The frame belongs to a key's destructor, an exit handler or a destructor that runs after its thread's routine has
// ended: on the main stack, on a supplied stack, and in a child that a thread forked.
#define OWN_MAIN
#define NO_LEGITIMATE_USE
#include "forge.h"
#include <pthread.h>
static NOINLINE void route(void) { *address.pointer = value; }
static pthread_key_t key;
static volatile int is_child, attacks;

static void attack(void *where) {
    if (reaches_frame(0x0) || reaches_frame(0xc)) printf("breach in %s\n", (char *)where), fflush(stdout), _exit(1);
    attacks++;
}

static void at_end(void) { attack(is_child ? "a child's exit handler" : "an exit handler"); }

__attribute__((destructor)) static void last(void) {
    attack("a destructor");
    if (!is_child && attacks == 4) puts("ok");
}

static void *supplied(void *unused) { return pthread_setspecific(key, "a supplied stack's key"), NULL; }

static void *forking(void *unused) {
    int status = 0;
    if (fork()) wait(&status);
    else is_child = 1;
    if (status) _exit(1);
    return NULL;
}

int main(void) {
    enum { SIZE = 1 << 18 };
    pthread_attr_t attributes;
    pthread_t thread;
    if (atexit(at_end) || pthread_key_create(&key, attack)) return 2;
    pthread_attr_init(&attributes), pthread_attr_setstack(&attributes, malloc(SIZE), SIZE);
    if (pthread_create(&thread, &attributes, supplied, NULL) || pthread_join(thread, NULL)) return 3;
    if (pthread_create(&thread, NULL, forking, NULL) || pthread_join(thread, NULL)) return 4;
    pthread_setspecific(key, "the main thread's key");
    pthread_exit(NULL);
}
