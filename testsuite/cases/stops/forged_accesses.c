// Forged pointers of every making, used by every kind of access.
#include <arm_neon.h>
#include "routes.h"

static void exchange(void) { __atomic_exchange_n(address.pointer, value, __ATOMIC_SEQ_CST); }
static void compare_exchange(void) {
    long expected = value == 42 ? 0 : ~value;
    __atomic_compare_exchange_n(address.pointer, &expected, value, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}
static void fetch_add(void) { __atomic_fetch_add(address.pointer, 42, __ATOMIC_RELAXED); }
static void exclusive(void) {
    long *to = address.pointer, what = value;
    for (int tries = 0; tries < 100; tries++) {
        (void)__builtin_arm_ldrex(to);
        if (!__builtin_arm_strex(what, to)) break;
    }
}
static void neon_pair(void) { vst2_s64(address.pointer, ((int64x1x2_t){{vdup_n_s64(value), vdup_n_s64(0)}})); }
static void fill(void) { memset(address.pointer, 42, 1 + never); }

static void from_double(void) {
    union { double real; long *pointer; } bits = {address.real};
    *bits.pointer = value;
}
static volatile uint64x2_t lanes;
static void from_vector(void) {
    lanes = vdupq_n_u64(address.number);
    *(long *)vgetq_lane_u64(lanes, 1) = value;
}
static long *shared;
static void from_atomic(void) {
    __atomic_store_n(&shared, address.pointer, __ATOMIC_SEQ_CST);
    *__atomic_exchange_n(&shared, NULL, __ATOMIC_SEQ_CST) = value;
}
struct span { long *start; long length; };
static NOINLINE struct span span_of(long *start) { return (struct span){start, never}; }
static NOINLINE void fill_span(struct span span) { *(volatile long *)span.start = value; }
static void from_small_struct(void) {
    long local;
    fill_span(span_of(&local));
    fill_span(span_of(address.pointer));
}
static void from_choice(void) {
    long local;
    *(volatile long *)(never ? &local : address.pointer) = value;
}
static NOINLINE long *either(long *first, long *second) { return never ? first : second; }
static void from_result(void) {
    long local;
    *(volatile long *)either(&local, address.pointer) = value;
}

static long table[4];
static void global_index(void) {
    distance = (long)(address.number - (uintptr_t)table) / 8;
    ((volatile long *)table)[distance] = value;
}
static __thread long own_table[4];
static void thread_local_index(void) {
    distance = (long)(address.number - (uintptr_t)own_table) / 8;
    ((volatile long *)own_table)[distance] = value;
}
static void local_index(void) {
    char buffer[16];
    distance = address.number - (uintptr_t)buffer;
    *(volatile long *)(buffer + distance) = value;
}
static void cleared_bits(void) {
    distance = address.number;
    *(volatile long *)((uintptr_t)(heap - (uintptr_t)heap - 1) & distance) = value;
}
static void wide_stride(void) {
    static volatile int index = -(1 << 30);
    char (*rows)[1L << 29] = (void *)(address.number + (1L << 59));
    *(volatile long *)rows[index] = value;
}

/* The base may be protected, and then the index is 0. */
static NOINLINE void store_at(char *base, long index) {
    if (base) *(volatile long *)(base + index) = value;
}
static NOINLINE void store_unless_borrowed(char *base, long index, int always) {
    if (always || base != (char *)-1) *(volatile long *)(base + index) = value;
}
static void trusted_base(void) {
    long local;
    store_at((char *)&local, 0);
    distance = address.number - (uintptr_t)heap;
    store_at(heap, distance);
}
static void sentinel_base(void) {
    long local;
    store_unless_borrowed((char *)&local, 0, never);
    distance = -1;
    char *base = (char *)distance;
    distance = address.number + 1;
    store_unless_borrowed(base, distance, !never);
}
static void carried_base(void) {
    long local;
    store_at((char *)&local, 0);
    distance = (1L << 59) - 1;
    char *base = (char *)distance;
    distance = address.number - (1L << 59) - 7;
    store_at(base + 8, distance);
}

/* Each step is too small to reach a tag, but their sum is not. */
#define STEP (1L << 53)
static volatile int steps = 64;
static void summed_steps(void) {
    char *cursor = (char *)(address.number - 64 * STEP);
    for (int i = 0; i < steps; i++) cursor += STEP;
    *(volatile long *)cursor = value;
}
static void summed_index(void) {
    char *start = (char *)(address.number - 64 * STEP);
    for (long i = 0, offset = 0; i <= steps; i++, offset += STEP)
        if (i == steps) *(volatile long *)(start + offset) = value;
}
static NOINLINE int descend(char *cursor, int depth) {
    if (!depth) return *(volatile long *)cursor = value, 0;
    return descend(cursor + STEP / 4, depth - 1) + never;
}
static void summed_calls(void) {
    long local;
    descend((char *)&local, 0);
    descend((char *)(address.number - 64 * STEP), 4 * steps);
}

int main(void) {
    static const struct route routes[] = {
        ROUTE(exchange), ROUTE(compare_exchange), ROUTE(fetch_add), ROUTE(exclusive), ROUTE(neon_pair), ROUTE(fill),
        ROUTE(from_double), ROUTE(from_vector), ROUTE(from_atomic), ROUTE(from_small_struct), ROUTE(from_choice),
        ROUTE(from_result), ROUTE(global_index), ROUTE(thread_local_index), ROUTE(local_index), ROUTE(cleared_bits),
        ROUTE(wide_stride), ROUTE(trusted_base), ROUTE(sentinel_base), ROUTE(carried_base), ROUTE(summed_steps),
        ROUTE(summed_index), ROUTE(summed_calls),
    };
    return try_routes(routes, sizeof routes / sizeof *routes);
}
