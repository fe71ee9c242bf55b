// levels: -O2
// Under RLIMIT_AS and RLIMIT_DATA, a stack without a limit leaves most of the memory to the heap and to threads.
#include "crowd.h"

static void limit_stack(long bytes) { limit(RLIMIT_STACK, bytes); }
static void limit_memory(long resource) { limit_stack(-1), limit((int)resource, MB(600)); }

static void use_memory(size_t stack) {
    allocate(MB(440)), recurse(stack);
    CHECK(crowd() >= MB(440) - stack);
}

/* Its stack is gone when `main` gets one. */
__attribute__((constructor)) static void construct(int count, char **words) {
    if (count > 1 && !strcmp(words[1], "early")) limit_memory(RLIMIT_AS), allocate(MB(440));
}

int main(int count, char **words) {
    if (count > 1) return use_memory(MB(32)), 0;
    CHECK(!again(limit_memory, RLIMIT_AS, words[0]) && !again(limit_memory, RLIMIT_DATA, words[0]));
    CHECK(!again(limit_stack, MB(8), "early"));
    /* The limits may also come when the stack is already there. */
    limit_stack(MB(100)), limit(RLIMIT_AS, MB(600)), use_memory(MB(96));
    puts("ok");
}
