// A 32-bit self-relative pointer leads from one local to another.
#include "common.h"
struct link { int32_t offset; };
NOINLINE void point(struct link *link, char *to) { link->offset = (int32_t)((uintptr_t)to - (uintptr_t)link); }
NOINLINE char *follow(struct link *link) { return (char *)((uintptr_t)link + link->offset); }
int main(void) {
    char buffer[32] = "";
    struct link link;
    point(&link, buffer);
    *follow(&link) = 7;
    CHECK(*(volatile char *)buffer == 7);
    puts("ok");
}
