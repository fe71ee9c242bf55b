// Unoptimised code keeps pointers in variables, and each store to one may mask its value.
// levels: -O0
#include <string.h>

void subtracted(const char *text, size_t size) {
    char copy[16]; // expect: unsafe
    const char *end = text + (size & 15);
    memset(copy, *end, end - text);
}

void counted(const char *text, size_t size) {
    char copy[16]; // expect: guarded|unsafe
    const char *end = text + (size & 15);
    for (size_t at = 0; text != end; at++) copy[at] = *text++;
}

void equated(const char *text, size_t size, size_t other) {
    char copy[16]; // expect: unsafe
    const char *end = text + size, *limit = text + other;
    if (end == limit) memset(copy, *end, size - other);
}
