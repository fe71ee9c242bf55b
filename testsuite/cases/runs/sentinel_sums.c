// A sentinel survives in a parameter that also receives safe pointers, when only a sum with it is tested.
#include "common.h"
#define BORROWED ((int *)-1)
static int *volatile stored = BORROWED;
static NOINLINE int in_range(int *p) { return (uintptr_t)p + 1 < 2 ? 9 : *p; }
static NOINLINE int equal(int *p, uintptr_t gap) { return (uintptr_t)p + gap == 0 ? 9 : *p; }
static NOINLINE int doubled(int *p, uintptr_t expected) { return 2 * (uintptr_t)p == expected ? 9 : *p; }
static NOINLINE int same(int *p, int *q) { return (uintptr_t)p - (uintptr_t)q < 4 ? 9 : *p; }
int main(void) {
    int first = 5, second = 5, third = 5, fourth = 5;
    volatile uintptr_t one = 1;
    CHECK(in_range(&first) == 5 && equal(&second, one) == 5 && doubled(&third, one) == 5 && same(&fourth, stored) == 5);
    CHECK(in_range(stored) == 9);
    CHECK(equal(stored, one) == 9);
    CHECK(doubled(stored, -2 * one) == 9);
    CHECK(same(stored, stored) == 9);
    puts("ok");
}
