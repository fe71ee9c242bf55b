// The kernel itself writes through a forged pointer, and past a buffer's end. qemu-user checks neither.
#define OWN_MAIN
#include "forge.h"

static NOINLINE ssize_t read_back(void *destination, const void *bytes, size_t size) {
    int ends[2];
    if (pipe(ends) || write(ends[1], bytes, size) != (ssize_t)size) abort();
    return read(ends[0], destination, size);
}

static NOINLINE void route(void) {
    long bytes = value;
    read_back(address.pointer, &bytes, sizeof bytes);
}

static NOINLINE int reads_into_frame(size_t size) {
    static const char zeros[64];
    char buffer[32];
    return read_back(buffer, zeros, size) == (ssize_t)size;
}

int main(void) {
    static volatile size_t fitting = 32, overflowing = 64;
    if (!reads_into_frame(fitting)) return puts("a valid read failed"), 1;
    if (sweep()) return 1;
    return reads_into_frame(overflowing) ? (puts("not stopped"), 1) : 0;
}
