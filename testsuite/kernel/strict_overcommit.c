// levels: -O2
// With vm.overcommit_memory=2, a stack without a limit leaves most of the memory to the heap and to threads.
#include "crowd.h"

static void set(const char *path, size_t value) {
    FILE *file = fopen(path, "w");
    CHECK(file && fprintf(file, "%zu", value) > 0 && !fclose(file));
}

static void set_stack(long bytes) { limit(RLIMIT_STACK, bytes); }

int main(int count, char **words) {
    if (count > 1) {
        allocate(MB(480)), recurse(words[1][0] == 'u' ? MB(32) : MB(4));
        CHECK(crowd() >= MB(440));
        return 0;
    }
    /* The settings are the whole machine's, so this must be the guest. */
    CHECK(getppid() == 1 && !access("/programs", F_OK));
    set("/proc/sys/vm/overcommit_kbytes", (bytes_in("/proc/meminfo", "Committed_AS:") + MB(600)) >> 10);
    set("/proc/sys/vm/overcommit_memory", 2);
    int unlimited = again(set_stack, -1, "unlimited"), usual = again(set_stack, MB(8), "8 MB");
    set("/proc/sys/vm/overcommit_memory", 0), set("/proc/sys/vm/overcommit_ratio", 50);
    CHECK(!unlimited && !usual);
    puts("ok");
}
