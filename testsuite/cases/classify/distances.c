// Two pointers that are passed on may be masked apart, unless they lie near a stack allocation.
#include <stdint.h>
#include <string.h>
void publish(uintptr_t);

static void take_any(const char *begin, const char *end) {
    char copy[16]; // expect: unsafe because out-of-bounds
    memcpy(copy, begin, end - begin);
}

void from_anywhere(const char *text, size_t size) { take_any(text, text + (size & 15)); }

static void take_near(const char *begin, const char *end) {
    char copy[16]; // expect: safe
    memcpy(copy, begin, end - begin);
}

static void pass_on(const char *text, size_t size) { take_near(text, text + size); }

void from_the_stack(size_t size) {
    char text[16] = ""; // expect: safe
    pass_on(text, size & 15);
}

static void take_far(const char *begin, const char *end) {
    char copy[16]; // expect: unsafe because out-of-bounds
    memset(copy, 0, end - begin);
}

void far_from_the_stack(size_t at) {
    char text[16];
    take_far(text + at, text + at + 8);
}

static void take_tested(const char *begin, const char *end) {
    char copy[16]; // expect: unsafe because out-of-bounds
    memset(copy, 0, end - begin);
}

void tested(const char *begin, const char *end) {
    if ((size_t)(end - begin) <= 16) take_tested(begin, end);
}

void handed_on_as_integer(const char *text, size_t size) {
    char copy[16]; // expect: unsafe because out-of-bounds
    uintptr_t end = (uintptr_t)(text + (size & 15));
    publish(end);
    memset(copy, 0, end - (uintptr_t)text);
}

// Both are one address, but what is known of its offset from `inner` says nothing of that from `outer`.
static void rebase(char *outer, char *inner, long at) {
    if (inner + at == inner + 1) outer[inner + at - outer] = 1;
}

void other_base(long at) {
    char buffer[16]; // expect: unsafe because out-of-bounds
    rebase(buffer, buffer + 15, at);
}
