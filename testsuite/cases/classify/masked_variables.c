// A pointer is masked as it is stored in a variable that may later hold a protected address, so it may move away from
// its neighbours, and pass tests that it should fail.
#include <stddef.h>
char table[64];
char *volatile kept;
volatile int later;
#define REUSE(pointer) char local[8] = ""; if (later) (pointer) = local; *(volatile char *)(pointer) = 1

void from_global(long at) {
    volatile char buffer[9]; // expect: unsafe because out-of-bounds
    char *volatile begin = table + at, *volatile end = table + at + 8;
    buffer[end - begin] = 1;
    REUSE(begin);
}

void from_null(long at) {
    volatile char buffer[9]; // expect: unsafe because out-of-bounds
    char *volatile none = NULL, *volatile begin = none + at, *volatile end = none + at + 8;
    buffer[end - begin] = 1;
    REUSE(begin);
}

void from_unsafe_slot(long at) {
    volatile char buffer[9]; // expect: unsafe because out-of-bounds
    char slot[64], *volatile begin = slot + at, *volatile end = slot + at + 8;
    kept = slot, buffer[end - begin] = 1;
    REUSE(begin);
}

void never_reused(long at) {
    volatile char buffer[9]; // expect: safe
    char slot[64], *volatile begin = slot + at, *volatile end = slot + at + 8;
    kept = slot, buffer[end - begin] = 1;
}

void counted(long at, long wanted) {
    volatile char buffer[8]; // expect: unsafe because out-of-bounds
    char slot[64], *volatile begin = slot + at, *volatile end = slot + at + 8;
    long count = 0;
    kept = slot;
    for (char *step = begin; step != end; step++, count++)
        if (later) buffer[count] = 1;
    REUSE(begin);
}

void tested(long at) {
    volatile char buffer[8]; // expect: unsafe because out-of-bounds
    char slot[64], *volatile cursor = slot + at;
    kept = slot;
    if (cursor >= slot && cursor < slot + 8) buffer[cursor - slot] = 1;
    REUSE(cursor);
}

static __attribute__((noinline)) void take(const char *begin, const char *end) {
    volatile char buffer[9]; // expect: unsafe because out-of-bounds
    buffer[end - begin] = 1;
}

static __attribute__((noinline)) void test_and_pass(char *text, long at) {
    char *volatile cursor = text + at;
    if (cursor >= text && cursor < text + 8) *cursor = 0, take(cursor, text + at + 8);
}

void passed_after_a_test(long at) {
    char slot[64], other[64];
    kept = slot, test_and_pass(slot, at), test_and_pass(other, 0);
}

static __attribute__((noinline)) void take_returned(const char *begin, const char *end) {
    volatile char buffer[9]; // expect: unsafe because out-of-bounds
    buffer[end - begin] = 1;
}

static __attribute__((noinline)) void there_and_back(char *text, long at) {
    char *volatile far = text + at;
    *text = 0, take_returned(far - at, text + 8);
}

static __attribute__((noinline)) void take_brought_back(const char *begin, const char *end) {
    volatile char buffer[9]; // expect: unsafe because out-of-bounds
    buffer[end - begin] = 1;
}

#define FAR (9L << 56)
static __attribute__((noinline)) void bring_back(char *far) { take_brought_back(far - FAR, far - FAR + 8); }

void far_on_the_way(long at) {
    char slot[64], other[64];
    kept = slot, there_and_back(slot, at), there_and_back(other, 0);
    bring_back(slot + FAR), bring_back(other + FAR);
}

// An entry that looks like a protected address may be sifted as it is loaded.
void from_tables(unsigned pick) {
    static const unsigned long plain[] = {(1UL << 40) + 1, (1UL << 40) + 8, (1UL << 40) + 3, (1UL << 40) + 2};
    static const unsigned long tagged[] = {(12UL << 56) + 1, (12UL << 56) + 8, (12UL << 56) + 3, (12UL << 56) + 2};
    volatile char first[9];  // expect: safe
    volatile char second[9]; // expect: unsafe because out-of-bounds
    first[plain[pick & 3] - (1UL << 40)] = 1, second[tagged[pick & 3] - (12UL << 56)] = 1;
}

// A protected pointer that strays into a variable comes back masked.
void biased(size_t origin) {
    volatile char buffer[16]; // expect: unsafe because out-of-bounds
    volatile char *volatile far = buffer - origin, *volatile end = far + (origin + 16);
    for (volatile char *at = buffer; at != end; at++) *at = 1;
}

void biased_by_choice(size_t origin, int wanted) {
    volatile char buffer[16]; // expect: unsafe because out-of-bounds
    volatile char *volatile far = wanted ? buffer - FAR : buffer - FAR + 1, *volatile begin = far + FAR;
    volatile char *at = buffer + 15 - (origin & 63);
    if (at >= begin) *at = 1;
}

void biased_a_little(unsigned char origin) {
    volatile char buffer[16]; // expect: safe
    size_t by = origin;
    volatile char *volatile near = buffer - by, *volatile last = near + (by + 15);
    *last = 1;
}

// Less than the address of a stack is enough to borrow from the tag.
void biased_below_zero(unsigned origin) {
    volatile char buffer[16]; // expect: unsafe because out-of-bounds
    volatile char *volatile far = buffer - origin, *volatile end = far + ((size_t)origin + 16);
    for (volatile char *at = buffer; at != end; at++) *at = 1;
}

void biased_among_two(int which) {
    volatile char first[16];  // expect: unsafe because out-of-bounds
    volatile char second[16]; // expect: unsafe because out-of-bounds
    volatile char *volatile far, *at = (far = which ? first + FAR : second + FAR) - FAR, *volatile end = far - FAR + 16;
    for (; at != end; at++) *at = 1;
}

void crept(size_t rounds) {
    volatile char buffer[16]; // expect: unsafe because out-of-bounds
    volatile char *volatile far = buffer;
    size_t back = 0;
    for (; rounds; rounds--) far -= 4096, back += 4096;
    volatile char *volatile end = far + (back + 16);
    for (volatile char *at = buffer; at != end; at++) *at = 1;
}

void held_by_its_accesses(void) {
    volatile char buffer[16]; // expect: guarded because linear-access
    volatile char *volatile at = buffer + 16;
    while (later) *--at = 1;
}

static __attribute__((noinline)) void fill(volatile char *at, volatile char *end) {
    for (; at != end; at++) *at = 1;
}

void biased_for_a_callee(size_t origin) {
    volatile char buffer[16]; // expect: unsafe because out-of-bounds
    volatile char *volatile far = buffer - origin;
    fill(buffer, far + (origin + 16));
}

void element_and_field(long count) {
    volatile int pairs[4][2]; // expect: guarded because linear-access
    for (long i = 0; i < count; i++) {
        volatile int *volatile pair = pairs[i], *volatile second = pair + 1;
        *pair = 1, *second = 2;
    }
}
