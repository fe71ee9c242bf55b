// levels: -O2
// mlockall locks the stacks that it locks in a plain program, and no others, and they stay protected.
#include "guest.h"
#include <sys/mman.h>

static int flags;

static int is_locked(uintptr_t address) {
    char line[400];
    int is_inside = 0, locked = 0;
    FILE *file = fopen("/proc/self/smaps", "r");
    while (fgets(line, sizeof line, file)) {
        char *end;
        uintptr_t low = strtoul(line, &end, 16);
        if (*end == '-') is_inside = low <= address && address < strtoul(end + 1, NULL, 16);
        if (is_inside && !strncmp(line, "VmFlags", 7)) locked = strstr(line, " lo") != NULL;
    }
    return fclose(file), locked;
}

static void expect(int locked, void *creator) {
    use_stack(creator);
    uintptr_t sp = stack_pointer() << 8 >> 8;
    CHECK(is_locked(sp) == locked && is_locked(sp - MB(1)) == locked);
}

static void *later(void *creator) { return expect((flags & MCL_FUTURE) != 0, creator), NULL; }

static void *lock(void *creator) {
    CHECK(!mlockall(flags));
    expect((flags & MCL_CURRENT) != 0, creator);
    /* The second gets the stack of the first. */
    in_thread(later), in_thread(later);
    return NULL;
}

static void set_stack(long bytes) { limit(RLIMIT_STACK, bytes); }

int main(int count, char **words) {
    if (count > 1) {
        flags = words[1][0] - '0';
        use_stack(stack_tag()), in_thread(lock);
        expect((flags & MCL_CURRENT) != 0, stack_tag());
        CHECK(bytes_in("/proc/self/status", "VmRSS:") < MB(128));
        return 0;
    }
    static const char choices[] = {MCL_CURRENT, MCL_FUTURE, MCL_CURRENT | MCL_FUTURE, MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT};
    for (size_t i = 0; i < COUNT(choices); i++) CHECK(!again(set_stack, MB(8), (char[]){(char)('0' + choices[i]), 0}));
    CHECK(!again(set_stack, -1, (char[]){'0' + (MCL_CURRENT | MCL_FUTURE), 0}));
    puts("ok");
}
