// Slots that are used on some paths only, shared slots, every way of tagging a size, and ordinary tail calls.
#include "common.h"
#include <alloca.h>
static volatile int one = 1;

static NOINLINE int on_some_paths(int path) {
    char early[40], late[300];
    int result = 0;
    if (path & 1) escape(early, sizeof early), result += early[39];
    if (path & 2) {
        for (int i = 0; i < 3; i++) escape(late, sizeof late);
        if (path & 4) return late[299];
    }
    if (path == 2) result += *(char *)published;
    return result;
}

static NOINLINE void in_turn(int rounds) {
    for (int i = 0; i < rounds; i++) {
        { char large[400]; escape(large, sizeof large); if (i == 3) return; }
        { char small[48]; escape(small, sizeof small); if (i == 1) continue; }
        { char middle[100]; escape(middle, sizeof middle); }
    }
}

#define SIZED(size) \
    static NOINLINE void sized_##size(void) { char buffer[size]; escape(buffer, size); }
SIZED(1) SIZED(128) SIZED(129) SIZED(160) SIZED(2048) SIZED(2064) SIZED(2065) SIZED(4096) SIZED(4112) SIZED(300000)

/* The size is needed in two blocks. */
static NOINLINE void large_on_one_path(void) {
    char buffer[70000];
    if (one) escape(buffer, sizeof buffer);
}

static NOINLINE void variable(size_t size) {
    _Alignas(64) char fixed[3];
    char *buffer = __builtin_alloca_with_align(size, 1024);
    escape(fixed, sizeof fixed), escape(buffer, size);
    CHECK((uintptr_t)published % 128 == 0);
}

static NOINLINE long pong(long left);
static NOINLINE long ping(long left) {
    if (left < 2) {
        char buffer[64];
        escape(buffer, sizeof buffer);
        return buffer[left];
    }
    return pong(left - 1);
}
static NOINLINE long pong(long left) { return ping(left - one); }

/* Recursion that is limited by the distance between locals whose addresses went through memory. */
static char *volatile first, *volatile latest;
static NOINLINE int until_limit(void) {
    char text[100], marker;
    escape(text, sizeof text), latest = &marker;
    return (size_t)(first - latest) > 50000 ? 0 : until_limit() + one;
}

int main(void) {
    static const int expected[] = {0, 7, 7, 7, 0, 7, 7, 7};
    for (int path = 0; path < 8; path++) CHECK(on_some_paths(path * one) == expected[path]), reuse_stack();
    for (int rounds = 0; rounds < 6; rounds++) in_turn(rounds * one), reuse_stack();
    void (*const sized[])(void) = {sized_1,    sized_128,  sized_129,  sized_160,  sized_2048,
                                   sized_2064, sized_2065, sized_4096, sized_4112, sized_300000};
    for (size_t i = 0; i < sizeof sized / sizeof *sized; i++) sized[i](), reuse_stack();
    for (size_t size = 0; size < 9000; size += size < 200 ? 7 : 173) variable(size), reuse_stack();
    large_on_one_path(), reuse_stack();
#ifdef __OPTIMIZE__
    CHECK(ping(2000000 * one) == 7);
#endif
    char marker;
    first = &marker;
    int depth = until_limit();
    CHECK(depth > 100 && depth < 500);
    puts("ok");
}
