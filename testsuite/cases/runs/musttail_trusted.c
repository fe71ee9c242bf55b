// A `musttail` call hands on the address of an older frame's local, which unoptimised code first keeps in a slot.
#include "common.h"
static NOINLINE int last(char *text, int depth) { return text[0]; }
static NOINLINE int descend(char *text, int depth) {
    if (depth) __attribute__((musttail)) return descend(text, depth - 1);
    __attribute__((musttail)) return last(text, depth);
}
int main(void) {
    char text[4] = "x";
    CHECK(descend(text, 1000000) == 'x');
    puts("ok");
}
