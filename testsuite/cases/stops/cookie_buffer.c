// In an open module, a stream's callback finds the adversary's bytes in printf's frame, and takes them for a pointer.
#define _GNU_SOURCE
#include "forge.h"
void nothing(void);
__asm__(".text\nnothing: ret");
static ssize_t on_write(void *cookie, const char *data, size_t size) {
    if (size == 32) **(volatile long *const *)data = value;
    return (ssize_t)size;
}
static NOINLINE void route(void) {
    const volatile char *byte = (const volatile char *)&address;
    FILE *stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = on_write});
    nothing(), setvbuf(stream, NULL, _IONBF, 0);
    fprintf(stream, "%c%c%c%c%c%c%c%c%24d", byte[0], byte[1], byte[2], byte[3], byte[4], byte[5], byte[6], byte[7], 0);
}
