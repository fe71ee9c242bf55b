// Each way to read a stack finds a word in a safe, a guarded and an unsafe local, and passes every guard on its way.
// cflags: -D_FORTIFY_SOURCE=2
// analyzer: --reads-stack=named --reads-stack=named_and_inlined
#include "common.h"
#define READER __attribute__((annotate("colorstack.reads-stack")))
#define COUNT(from, word)                                                                                              \
    int count = 0;                                                                                                     \
    for (const uint64_t *at = (const uint64_t *)(from); at < bottom; at++) count += is_planted(word);                  \
    return count
#define is_planted(word) (~(uint64_t)(word) >> 2 == 0x5eed5eed5eed)

static const uint64_t *bottom;
static volatile uint64_t hidden = 0x5eed5eed5eedULL << 2;
static volatile int length = 4;

static NOINLINE READER int from_marker(void) {
    uint64_t marker[2] = {0};
    COUNT(marker, *(volatile uint64_t *)at);
}
static NOINLINE READER int vectorised(const void *top) { COUNT(top, *at); }
static NOINLINE READER int as_pointers(const void *top) { COUNT(top, *(void *volatile *)at); }
static NOINLINE READER int atomically(const void *top) { COUNT(top, __atomic_load_n(at, __ATOMIC_ACQUIRE)); }
static NOINLINE int named(const void *top) { COUNT(top, *(volatile uint64_t *)at); }
static READER int inlined(const void *top) { COUNT(top, *(volatile uint64_t *)at); }
static inline __attribute__((always_inline)) int named_and_inlined(const void *top) { COUNT(top, *at); }

static NOINLINE READER int copied(const void *top, int overlaps) {
    static uint64_t copy[1024];
    size_t size = (const char *)bottom - (const char *)top;
    char *start = memcpy((char *)copy + 3 * !overlaps, top, size);
    if (overlaps) start = memmove(start + 3, start, size);
    memmove(copy, start, size);
    int count = 0;
    for (size_t i = 0; i < size / 8; i++) count += is_planted(copy[i]);
    return count;
}

static NOINLINE READER int as_structs(const void *top) {
    struct pair {
        uint64_t first, second;
    } pair;
    COUNT(top, (pair = *(const struct pair *)at, pair.first));
}

/* The reader's own protected pointers still lead to their allocations. */
struct job {
    const void *top;
    int *count;
};
static NOINLINE READER void with_results(struct job *job) {
    for (const uint64_t *at = job->top; at < bottom; at++) *job->count += is_planted(*at);
}

static NOINLINE int scan(int way) {
    const void *top = __builtin_frame_address(0);
    int count = 0;
    switch (way) {
    case 0: return from_marker();
    case 1: return vectorised(top);
    case 2: return as_pointers(top);
    case 3: return atomically(top);
    case 4: return named(top);
    case 5: return inlined(top);
    case 6: return named_and_inlined(top);
    case 7: return copied(top, 0);
    case 8: return copied(top, 1);
    case 9: return as_structs(top);
    default: with_results(&(struct job){top, &count}); return count;
    }
}

static NOINLINE void plant(int way) {
    volatile uint64_t safe, guarded[4], unsafe[4];
    escape((void *)unsafe, sizeof unsafe);
    for (int i = 0, n = length; i < n; i++) guarded[i] = 0;
    safe = 0;
    int before = scan(way);
    safe = ~hidden, guarded[1] = ~hidden, unsafe[2] = ~hidden;
    if (scan(way) < before + 3) printf("way %d fails\n", way);
    safe = guarded[1] = unsafe[2] = 0;
}

int main(void) {
    bottom = __builtin_frame_address(0);
    for (int way = 0; way <= 10; way++) plant(way);
    puts("ok");
}
