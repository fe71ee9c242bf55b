// A number that could be made into the address again makes the allocation unsafe.
#include <stdint.h>
struct arena { char *base; long more[2]; };
char *mark;

long from_null(int set) {
    char buffer[16]; // expect: unsafe because address-as-integer
    char *base = set ? buffer : 0;
    return buffer + 3 - base;
}

long from_field(void) {
    struct arena arena = {0};
    char buffer[16]; // expect: unsafe because address-as-integer
    return buffer - arena.base;
}

int truncated(char *other) {
    char buffer[16]; // expect: unsafe because address-as-integer
    return buffer - other;
}

int halves(char *other) {
    char buffer[16]; // expect: unsafe because address-as-integer
    return (uint32_t)(uintptr_t)buffer - (uint32_t)(uintptr_t)other;
}

long masked(char *other) {
    char wide[16];   // expect: unsafe because address-as-integer
    char narrow[16]; // expect: unsafe because address-as-integer
    return ((uintptr_t)wide & 0xffffffff) + ((narrow - other) & 0xff);
}

uintptr_t merged_with_itself(int again) {
    char buffer[16]; // expect: unsafe because address-as-integer
    uintptr_t word = (uintptr_t)buffer, merged = word;
    if (again) merged = word;
    return merged + 1;
}

int depth(char *older) {
    char here;    // expect: unsafe because address-as-integer
    char towards; // expect: unsafe because address-as-integer
    return (uintptr_t)(mark - &here) > 1000 || older - &towards > 0;
}

static int length(const char *begin, const char *end) { return end - begin; }

int harmless(int at) {
    char measured[16]; // expect: safe
    char aligned[16];  // expect: safe
    return length(measured, measured + (at & 7)) + ((unsigned)(uintptr_t)aligned & 15);
}
