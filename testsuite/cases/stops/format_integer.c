// A format that is not constant uses an integer argument as a pointer.
#include "forge.h"
static const char *volatile format = "%ld";
static NOINLINE void route(void) {
    char text[32];
    snprintf(text, sizeof text, "%ld", value);
    sscanf(text, format, address.number);
}
