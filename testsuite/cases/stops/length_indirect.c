// memmove gets a forged length through a function pointer, and starts at the far end.
#include "long_copy.h"
static void *(*volatile move)(void *, const void *, size_t) = memmove;
static void copy(void) { move(buffer + 1, buffer, length); }
