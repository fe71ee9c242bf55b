// llc may call a module's own memcpy and memset, static or not, with lengths that no call in the source has.
// cflags: -fno-builtin
#include <stddef.h>
struct big { long words[100]; };
void *last;

static void *memset(void *to, int byte, size_t size) {
    char staged[8]; // expect: guarded
    for (size_t i = 0; i < size; i++) staged[i] = byte;
    return last = to;
}

static void *memcpy(void *to, const void *from, size_t size) {
    for (size_t i = 0; i < size; i++) ((char *)to)[i] = ((const char *)from)[i];
    return to;
}

long lowered(struct big *given) {
    memset(given, 0, 8);
    memcpy(given, given + 1, 8);
    struct big zeroed = {0};   // expect: unsafe because stored-outside
    struct big copied = *given; // expect: safe
    return zeroed.words[3] + copied.words[3];
}
