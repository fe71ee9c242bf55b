// A local's address is ordered against the stack's bounds, and against a limit that a callee loads.
#include "common.h"
#include <pthread.h>
struct mark {
    char *at;
};
static _Thread_local int counter = 5;

NOINLINE int within(const char *address, const char *low, const char *high) { return address >= low && address < high; }
NOINLINE int held(const struct mark *mark, const struct mark *limit) { return mark->at < limit->at; }
NOINLINE int picked(const char *a, const char *b, int first, const struct mark *limit) {
    return (first ? a : b) < limit->at;
}

// Thread-local variables lie beside the stack, but meet no tag check.
static void *read_with_spare_bit(void *unused) {
    volatile uintptr_t number = (uintptr_t)&counter | 1UL << 56;
    CHECK(*(int *)number == 5);
    return unused;
}

int main(int count, char **above) {
    pthread_attr_t attributes;
    pthread_t thread;
    char *low = NULL, passed, tested, stored, first, second;
    size_t size = 0;
    CHECK(!pthread_getattr_np(pthread_self(), &attributes));
    CHECK(!pthread_attr_getstack(&attributes, (void **)&low, &size));
    CHECK(within(&passed, low, low + size));
    CHECK(&tested >= low && &tested < low + size);
    struct mark limit = {(char *)above}, mark = {&stored};
    CHECK(held(&mark, &limit) && picked(&first, &second, count, &limit));
    CHECK(!pthread_create(&thread, NULL, read_with_spare_bit, NULL) && !pthread_join(thread, NULL));
    puts("ok");
}
