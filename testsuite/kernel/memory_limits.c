// levels: -O2
// Under RLIMIT_AS and RLIMIT_DATA, a stack without a limit leaves most of the memory to the heap and to threads.
#include "crowd.h"

static void limit_memory(long resource) { limit(RLIMIT_STACK, RLIM_INFINITY), limit((int)resource, MB(600)); }

int main(int count, char **words) {
    if (count > 1) {
        allocate(MB(480)), recurse(MB(32));
        CHECK(crowd() >= MB(440));
        return 0;
    }
    CHECK(!again(limit_memory, RLIMIT_AS, words[0]) && !again(limit_memory, RLIMIT_DATA, words[0]));
    puts("ok");
}
