/* What programs do when memory is scarce. */
#include "guest.h"

static inline void allocate(size_t bytes) { CHECK((published = malloc(bytes))); free(published); }

static NOINLINE int recurse(size_t bytes) {
    volatile char frame[MB(1)];
    frame[0] = 1;
    return bytes > sizeof frame ? recurse(bytes - sizeof frame) + frame[0] : 0;
}

static pthread_rwlock_t gate = PTHREAD_RWLOCK_INITIALIZER;

static inline void *wait_at_gate(void *creator) {
    CHECK(stack_tag() == creator);
    reuse_stack(), pthread_rwlock_rdlock(&gate), pthread_rwlock_unlock(&gate);
    return NULL;
}

/* Starts threads until there is no memory for another, which must not end the program. Gives what their stacks took. */
static inline size_t crowd(void) {
    static pthread_t threads[1024];
    pthread_attr_t attributes;
    size_t count = 0;
    pthread_attr_init(&attributes), pthread_attr_setstacksize(&attributes, MB(8)), pthread_rwlock_wrlock(&gate);
    while (!pthread_create(&threads[count], &attributes, wait_at_gate, stack_tag())) CHECK(++count < COUNT(threads));
    pthread_rwlock_unlock(&gate);
    for (size_t i = 0; i < count; i++) CHECK(!pthread_join(threads[i], NULL));
    return count * MB(8);
}
