// Steps of 32 bits add up to a distance beyond the address space, and the test of it must see all its bits.
#include <stdio.h>
#include <stdlib.h>
static volatile long records = (1 << 18) + 1;
static volatile unsigned last = 8, other = 1U << 31;
static char *volatile text, *volatile seen;

static __attribute__((noinline)) int is_accepted(void) {
    char *start = text, *end = start;
    for (long left = records; left--;) end += left ? other : last;
    size_t length = end - start;
    if (length > 16) return 0;
    seen[length] = 1;
    for (char *at = start; at != end && *at; at++) seen[0] = *at;
    return 1;
}

// Constants on either side count too.
static __attribute__((noinline)) long skipped(int has_prefix) {
    char *start = text, *at = start;
    if (has_prefix) seen[0] = 1, at += 2;
    long length = (at + 16) - (start - 4);
    return seen[length] = 1, length;
}

int main(void) {
    text = calloc(1, 32), seen = malloc(32);
    if (skipped(last == 8) != 22 || skipped(last != 8) != 20) return puts("cut short"), 1;
    puts(is_accepted() ? "accepted" : "ok");
}
