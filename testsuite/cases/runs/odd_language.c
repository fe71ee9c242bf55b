// Corners of C in which a stack address takes an unusual way.
#include <arm_neon.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include "common.h"
#define APART __attribute__((noinline)) static

struct node { struct node *next; int value; };
struct large { long words[9]; int *pointer; };

APART int atomics(void) {
    struct node first = {0, 1}, second = {0, 2};
    _Atomic(struct node *) head = &first;
    struct node *expected = &first;
    second.next = atomic_load(&head);
    atomic_compare_exchange_strong(&head, &expected, &second);
    int numbers[4] = {1, 2, 3, 4};
    _Atomic(int *) cursor = numbers;
    atomic_fetch_add(&cursor, 2);
    return atomic_exchange(&head, NULL)->next->value + *atomic_load(&cursor);
}

APART int hidden_links(void) {
    struct node a = {0, 3}, b = {0, 4};
    volatile uintptr_t both = (uintptr_t)&a ^ (uintptr_t)&b, flagged = (uintptr_t)&a | 1;
    volatile ptrdiff_t apart = (char *)&b - (char *)&a;
    char room[100];
    int *aligned = (int *)(((uintptr_t)room + 31) & ~(uintptr_t)31);
    *aligned = 5;
    return ((struct node *)(both ^ (uintptr_t)&a))->value + ((struct node *)(flagged & ~1ul))->value + *aligned +
           ((struct node *)((uintptr_t)&a + apart))->value;
}

APART void swap_bytes(void *a, void *b, size_t size) {
    for (unsigned char *x = a, *y = b, t; size--; x++, y++) t = *x, *x = *y, *y = t;
}

APART int bytewise(void) {
    int one = 1, two = 2, *p = &one, *q = &two;
    swap_bytes(&p, &q, sizeof p);
    struct __attribute__((packed)) { char tag; int *pointer; } odd = {1, p}, copy;
    swap_bytes(&odd, &copy, sizeof odd);
    union { int *pointer; double real; uint32_t halves[2]; } pun = {q}, other;
    other.halves[0] = ((volatile uint32_t *)pun.halves)[0];
    other.halves[1] = ((volatile uint32_t *)pun.halves)[1];
    volatile double real = other.real;
    pun.real = real;
    return *copy.pointer * 10 + *pun.pointer;
}

APART struct large make(int *pointer) { return (struct large){{1, 2, 3}, pointer}; }
APART int take(struct large it, int count, ...) {
    va_list list, again;
    va_start(list, count);
    va_copy(again, list);
    int sum = *it.pointer + *va_arg(list, struct large).pointer + va_arg(again, struct large).words[2];
    va_end(again);
    va_end(list);
    return sum;
}

APART int vectors(int count) {
    int values[8] = {1, 2, 3, 4, 5, 6, 7, 8}, *pointers[8];
    for (int i = 0; i < count; i++) pointers[i] = values + 7 - i;
    int32x4x2_t split = vld2q_s32(values);
    vst1q_lane_s32(pointers[0], split.val[1], 1);
    uint64x2_t moved = vaddq_u64(vld1q_u64((uint64_t *)pointers), vdupq_n_u64(-4));
    return *pointers[0] + *(int *)vgetq_lane_u64(moved, 1);
}

APART int assembly(void) {
    int value = 6, result, *through;
    __asm__("ldr %w0, %1" : "=r"(result) : "m"(value));
    __asm__ volatile("" : "=r"(through) : "0"(&value) : "memory");
    __asm__ goto("cbnz %w0, %l1" : : "r"(*through) : : done);
    return 0;
done:
    return result + *through;
}

static void release(int **counter) { ++**counter; }

APART int jumps(int n) {
    int released = 0;
    void *targets[] = {&&again, &&out};
again: {
        __attribute__((cleanup(release))) int *counter = &released;
        _Alignas(256) char page[300];
        CHECK((uintptr_t)page % 256 == 0);
        snprintf(page, sizeof page, "%d", n);
    }
    goto *targets[--n == 0];
out:
    return released;
}


int main(int count, char **words) {
    int nine = 9;
    CHECK(atomics() == 4);
    CHECK(hidden_links() == 16);
    CHECK(bytewise() == 21);
    CHECK(take(make(&nine), 1, make(&nine)) == 21);
    CHECK(vectors(7 + count) == 10);
    CHECK(assembly() == 12);
    CHECK(jumps(3) == 3);
    puts("ok");
}
