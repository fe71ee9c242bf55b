// The address of a local fits in 48 bits wherever the program packs it, on the main stack and on a thread's.
#include "common.h"
#include <pthread.h>
#define QUIET_NAN 0x7ffc000000000000
#define PAYLOAD 0xffffffffffff

union value {
    double number;
    uint64_t bits;
    long *pointer;
};
struct counted {
    uint64_t address : 48, count : 16;
};
static long *volatile parked;
static volatile int length = 4;

static NOINLINE double box(long *pointer) { return (union value){.bits = QUIET_NAN | (uintptr_t)pointer}.number; }
static NOINLINE long unbox(double boxed) {
    uint64_t bits = (union value){boxed}.bits;
    CHECK((bits & ~PAYLOAD) == QUIET_NAN);
    return *(long *)(bits & PAYLOAD);
}
static NOINLINE long by_union(long *pointer) {
    volatile union value value = {.pointer = pointer};
    value.bits ^= QUIET_NAN;
    return unbox(value.number);
}
static NOINLINE long by_field(long *pointer) {
    volatile struct counted head = {(uintptr_t)pointer, 9};
    return *(long *)(uintptr_t)head.address;
}
static NOINLINE long by_bytes(long *pointer) {
    volatile size_t size = 6;
    char bytes[6];
    long *again = NULL;
    memcpy(bytes, &pointer, size);
    memcpy(&again, bytes, size);
    return *again;
}
static NOINLINE long by_double(long *pointer) {
    volatile double exact = (double)(uintptr_t)pointer;
    return *(long *)(uintptr_t)exact;
}
static NOINLINE int is_small(long *pointer) { return (uintptr_t)pointer >> 48 == 0; }
static NOINLINE int is_below(long *pointer) { return pointer < (long *)(1L << 48); }

struct pair {
    long first[3], second;
};
static NOINLINE long of_argument(struct pair pair) { return unbox(box(&pair.second)); }

static void *run(void *unused) {
    long a = 1, b = 2, c = 3, d = 4, e = 5, f = 6, g = 7, neighbours[2] = {8, 9}, walked[4], sized[length];
    for (int i = 0, count = length; i < count; i++) walked[i] = sized[i] = 10;
    CHECK(unbox(box(&a)) == 1);
    CHECK(by_union(&b) == 2);
    CHECK(by_field(&c) == 3);
    CHECK(by_bytes(&d) == 4);
    CHECK(by_double(&e) == 5);
    CHECK(is_small(&f));
    CHECK(is_below(&g));
    CHECK(unbox(box(walked)) == 10 && unbox(box(sized)) == 10);
    CHECK(of_argument((struct pair){.second = 11}) == 11);
    parked = neighbours + 1;
    CHECK(unbox(box(parked)) == 9);
    CHECK(is_small(__builtin_frame_address(0)));
    return NULL;
}

int main(void) {
    pthread_t thread;
    run(NULL);
    CHECK(!pthread_create(&thread, NULL, run, NULL) && !pthread_join(thread, NULL));
    puts("ok");
}
