// Values that masking must leave alone: hashes through the C library, tagged pointers, bases below zero, frame addresses.
#include "common.h"
#include <pthread.h>
#include <search.h>
#include <stddef.h>

static void *volatile stored;
static volatile long zero;

static int by_value(const void *a, const void *b) { return (a > b) - (a < b); }
static void *echo(void *argument) { return argument; }
static int with_context(const void *a, const void *b, void *context) { return stored = context, 0; }

static void hashes_pass_through_the_library(void) {
    void *tree = NULL;
    pthread_key_t key;
    pthread_key_create(&key, NULL);
    for (uint64_t hash = 1, i = 0; i < 3000; i++) {
        hash = hash * 6364136223846793005u + 1442695040888963407u;
        /* Every tag, also with an address that looks real. */
        stored = (void *)(i % 2 ? hash : hash & 0xff000fffffffffff | 1ul << 45);
        void *value = stored, *back;
        char text[24];
        int pair[2] = {0};
        CHECK(*(void **)tsearch(value, &tree, by_value) == value);
        CHECK(!pthread_setspecific(key, value) && pthread_getspecific(key) == value);
        CHECK(snprintf(text, sizeof text, "%p", value) && strtoul(text, NULL, 16) == (uintptr_t)value);
        qsort_r(pair, 2, sizeof *pair, with_context, value);
        CHECK(stored == value);
        pthread_t thread;
        if (i < 24) CHECK(!pthread_create(&thread, NULL, echo, value) && !pthread_join(thread, &back) && back == value);
    }
}

static NOINLINE uintptr_t read_or_show(int *p, int is_pointer) { return is_pointer ? *p : (uintptr_t)p; }
static void sentinels_share_a_parameter_with_locals(void) {
    int local = 5;
    CHECK(read_or_show(&local, 1) == 5);
    static const uint64_t values[] = {-1, -2, -4096, INT32_MIN, -(1l << 50), 1ul << 59, 1ul << 63, 0x3ff0ul << 48,
                                      0xbff8ul << 48, 0xfff8ul << 48 | 7};
    for (int i = 0; i < sizeof values / sizeof *values; i++) {
        stored = (void *)values[i];
        CHECK(read_or_show(stored, zero) == values[i]);
    }
}

static NOINLINE char *skip_letters(char *cursor, char *end) {
    while (cursor != end && *cursor) *cursor++ = 'b';
    return cursor;
}
static void own_tags_in_the_top_byte_stay(void) {
    char *text = strdup("aaaaaaaaa");
    for (uintptr_t top = 0; top < 256; top += 7) {
        stored = (void *)((uintptr_t)text | top << 56);
        char *tagged = stored;
        CHECK(skip_letters(tagged, tagged + 5 + zero) == tagged + 5 && tagged[4] == 'b');
        memmove(tagged + 1, tagged, 4 + zero);
        CHECK(strlen(tagged) == 9 && (uintptr_t)tagged >> 56 == top);
    }
}

struct link { struct link *next; };
struct item { long key; struct link link; };
static NOINLINE int has_next(struct link *link) { return link && link->next; }
static NOINLINE int is_linked(struct item *item) { return has_next(&item->link); }
static char window[600];
static NOINLINE void slide(char *base, unsigned index) { memmove(base + index + 1, window, 500 + zero); }
static void bases_below_zero_come_back(void) {
    stored = (char *)zero - offsetof(struct item, link);
    CHECK(!is_linked(stored));
    stored = (void *)(zero - 16);
    free((char *)stored + 16);
    for (int i = 0; i < 500; i++) window[i] = i;
    stored = window - (1ul << 31);
    slide(stored, (1u << 31) + zero);
    for (int i = 0; i < 500; i++) CHECK(window[i + 1] == (char)i);
}

static NOINLINE long sum_from(long *numbers, long first, long count) {
    long sum = 0;
    for (long i = first; i != first + count; i++) sum += numbers[i]++;
    return sum;
}
static void indices_cross_from_one_object_to_another(void) {
    long near[4] = {1, 2, 3, 4}, *far = calloc(4, sizeof *far);
    stored = near;
    CHECK(sum_from(far, (long *)stored - far, 4 + zero) == 10 && sum_from(stored, far - (long *)stored, 4 + zero) == 0);
    CHECK(near[3] == 5 && far[3] == 1);
}

static NOINLINE void frame_addresses_can_be_read_and_compared(void) {
    void **frame = __builtin_frame_address(0);
    char local;
    CHECK(frame[1] == __builtin_return_address(0));
    CHECK(labs((intptr_t)frame - (intptr_t)&local) < 4096);
}

int main(void) {
    hashes_pass_through_the_library();
    sentinels_share_a_parameter_with_locals();
    own_tags_in_the_top_byte_stay();
    bases_below_zero_come_back();
    indices_cross_from_one_object_to_another();
    frame_addresses_can_be_read_and_compared();
    puts("ok");
}
