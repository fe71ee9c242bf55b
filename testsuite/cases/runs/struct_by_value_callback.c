// A struct with a callback is passed on by value, and the callback fills a local.
#include "common.h"
struct source { void (*read)(char *, size_t); const char *name; long flags; };
static void sevens(char *to, size_t size) { memset(to, 7, size); }
static NOINLINE void pull(struct source source, char *to, size_t size) { source.read(to, size); }
static NOINLINE int first_byte(struct source source) {
    char buffer[16];
    pull(source, buffer, sizeof buffer);
    return buffer[0] + source.flags;
}
int main(int count, char **words) {
    CHECK(first_byte((struct source){sevens, words[0], count - 1}) == 7);
    puts("ok");
}
