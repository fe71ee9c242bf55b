// The C library adds a forged length to a clean pointer, and swab works backwards.
#include "long_copy.h"
static void copy(void) { swab(buffer, buffer + 1, length); }
