// Each source of an integer's range, beside the nearest program that it does not bound.
#include <stdlib.h>
#include <string.h>

void arithmetic(unsigned u, int s, unsigned char byte) {
    char masked[16];        // expect: safe
    char masked_wider[16];  // expect: unsafe because out-of-bounds
    char remainder[10];     // expect: safe
    char negative_rest[10]; // expect: unsafe
    char shifted[16];       // expect: safe
    char sign_shifted[16];  // expect: unsafe
    char by_byte[256];      // expect: safe
    char by_signed[256];    // expect: unsafe
    masked[u & 15] = masked_wider[u & 16] = remainder[u % 10] = negative_rest[s % 10] = 1;
    shifted[u >> 28] = sign_shifted[s >> 28] = by_byte[byte] = by_signed[(signed char)byte] = 1;
}

void comparisons(int i, unsigned long at, unsigned long size, const char *from) {
    char both_sides[8]; // expect: safe
    char one_side[8];   // expect: unsafe
    char clamped[8];    // expect: safe
    char by_gap[64];    // expect: safe
    char sum_wraps[64]; // expect: unsafe
    if (i >= 0 && i < 8) both_sides[i] = 1;
    if (i < 8) one_side[i] = 1;
    clamped[at < 7 ? at : 7] = 1;
    if (at <= 64 && size <= 64 - at) memcpy(by_gap + at, from, size);
    if (at + size <= 64) memcpy(sum_wraps + at, from, size);
}

void loops(unsigned char count) {
    int counted[8];      // expect: safe
    int by_pointer[8];   // expect: safe
    int second[16];      // expect: safe
    int second_long[15]; // expect: unsafe
    int misses_end[64];  // expect: unsafe
    char in_step[8];     // expect: safe
    char at_exit[8];     // expect: unsafe
    for (int i = 0; i < 8; i++) counted[i] = i;
    for (int *at = by_pointer; at != by_pointer + 8; at++) *at = 0;
    for (int i = 0, j = 1; i < 3; i++, j += 7) second[j] = second_long[j] = 0;
    for (int i = 0; i != 60; i += 8) misses_end[i] = count;
    long at = 0;
    for (int left = 8; left; left--) in_step[at++] = 0;
    at_exit[at] = 0;
}

extern unsigned shared_index;
void changing_memory(void) {
    char read_once[8];  // expect: safe
    char read_twice[8]; // expect: unsafe
    unsigned i = shared_index;
    if (i < 8) read_once[i] = 1;
    if (shared_index < 8) read_twice[shared_index] = 1;
}

static void die(void) { exit(1); }
static void die_later(int status) { if (status) exit(status); die(); }
static void may_die(int status) { if (status) die(); }
static void falls_off(void) { __builtin_unreachable(); }
static void by_hand(void) { __asm__ volatile("ret"); __builtin_unreachable(); }
__attribute__((weak)) void weak_die(void) { exit(1); }

void helpers_that_stop(unsigned a, unsigned b, unsigned c, unsigned d, unsigned e, int status) {
    char after_die[8];     // expect: safe
    char after_may_die[8]; // expect: unsafe
    char after_weak[8];    // expect: unsafe
    char after_promise[8]; // expect: unsafe
    char after_asm[8];     // expect: unsafe
    if (a >= 8) die_later(status);
    if (b >= 8) may_die(status);
    if (c >= 8) weak_die();
    if (d >= 8) falls_off();
    if (e >= 8) by_hand();
    after_die[a] = after_may_die[b] = after_weak[c] = after_promise[d] = after_asm[e] = 1;
}
