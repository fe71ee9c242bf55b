// The usual checks of a stack's depth and direction, on the main stack and on a thread's.
#include "common.h"
#include <pthread.h>

struct machine {
    char *base, *limit;
    uintptr_t number;
};
static __thread struct machine own;
static volatile int length = 8;

#define IS_NEAR(distance) ((long)(distance) > 0 && (long)(distance) < 16384)
#define WAY(name, test)                                                                                                \
    static NOINLINE int name(struct machine *machine, char *outer) {                                                   \
        char here[8];                                                                                                  \
        for (int i = 0, count = length; i < count; i++) ((volatile char *)here)[i] = 0;                                \
        return test;                                                                                                   \
    }
static NOINLINE int is_lower(const char *a, const char *b) { return a < b; }
static NOINLINE long distance(const char *a, const char *b) { return a - b; }
static NOINLINE int has_room(const struct machine *machine, const char *at) { return at > machine->limit && at < machine->base; }

WAY(by_difference, IS_NEAR(machine->base - here))
WAY(by_number, IS_NEAR(machine->number - (uintptr_t)here))
WAY(by_order, here > machine->limit && here < machine->base)
WAY(by_number_order, (uintptr_t)here < machine->number)
WAY(by_frame, IS_NEAR(machine->base - (char *)__builtin_frame_address(0)))
WAY(by_argument, here < outer && IS_NEAR(outer - here))
WAY(by_argument_order, here < outer)
WAY(by_frame_and_argument, (char *)__builtin_frame_address(0) < outer)
WAY(in_callee, has_room(machine, here))
WAY(by_helper_order, is_lower(here, machine->base))
WAY(by_helper_distance, IS_NEAR(distance(machine->base, here)))

#define TRY(way)                                                                                                       \
    do {                                                                                                               \
        char outer[8] = {0};                                                                                           \
        if (!way(machine, outer)) puts(#way);                                                                          \
    } while (0)

static NOINLINE void try_all(struct machine *machine) {
    TRY(by_difference);
    TRY(by_number);
    TRY(by_order);
    TRY(by_number_order);
    TRY(by_frame);
    TRY(by_argument);
    TRY(by_argument_order);
    TRY(by_frame_and_argument);
    TRY(in_callee);
    TRY(by_helper_order);
    TRY(by_helper_distance);
}

static void *run(void *by_frame) {
    char marker;
    struct machine *volatile machine = &own;
    pthread_attr_t attributes;
    size_t size;
    CHECK(!pthread_getattr_np(pthread_self(), &attributes));
    CHECK(!pthread_attr_getstack(&attributes, (void **)&machine->limit, &size));
    machine->base = by_frame ? __builtin_frame_address(0) : &marker;
    machine->number = (uintptr_t)machine->base;
    CHECK(machine->base > machine->limit && machine->base < machine->limit + size);
    try_all(machine);
    machine->base = NULL;
    return NULL;
}

int main(void) {
    pthread_t thread;
    for (uintptr_t by_frame = 0; by_frame < 2; by_frame++) {
        run((void *)by_frame);
        CHECK(!pthread_create(&thread, NULL, run, (void *)by_frame) && !pthread_join(thread, NULL));
    }
    puts("ok");
}
