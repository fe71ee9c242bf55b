// An address less a plain number from a local struct becomes a pointer again.
#include "common.h"
struct span { uintptr_t end; size_t size; };
NOINLINE void fill(struct span *span) { memset((char *)(span->end - span->size), 7, span->size); }
int main(void) {
    char buffer[32];
    struct span span = {(uintptr_t)(buffer + 32), 32};
    fill(&span);
    CHECK(buffer[3] == 7);
    puts("ok");
}
