// Variadic arguments of every class, after named ones on the stack, through a pointer, restarted, and left out.
#include "common.h"
#include <stdarg.h>
struct pair { long a, b; };
struct floats { float a, b, c; };
struct large { long items[5]; };

static NOINLINE long mixed(int rounds, ...) {
    long total = 0;
    va_list list;
    for (int pass = 0; pass < 2; pass++) {
        va_start(list, rounds);
        for (int i = 0; i < rounds; i++) {
            total += va_arg(list, int), total += va_arg(list, __int128) >> 64, total += va_arg(list, struct pair).b;
            total += va_arg(list, struct floats).c, total += va_arg(list, long double);
            total += va_arg(list, struct large).items[4];
        }
        va_end(list);
    }
    return total;
}

static NOINLINE long late(long a, long b, long c, long d, long e, long f, long g, long h, long i, ...) {
    va_list list;
    va_start(list, i);
    long total = a + b + c + d + e + f + g + h + i + va_arg(list, long);
    total += va_arg(list, __int128) >> 64, total += va_arg(list, double);
    va_end(list);
    return total;
}

static NOINLINE int print(char *to, const char *pattern, ...) {
    va_list list;
    va_start(list, pattern);
    int length = vsprintf(to, pattern, list);
    va_end(list);
    return length;
}
static int (*volatile printer)(char *, const char *, ...) = print;

/* Reads its optional arguments whether they are there or not, as wrappers of open and syscall do. */
static NOINLINE long optional(int count, ...) {
    volatile long values[9];
    va_list list;
    va_start(list, count);
    for (int i = 0; i < 9; i++) values[i] = va_arg(list, long);
    va_end(list);
    return count ? values[0] : -1;
}

int main(void) {
    char text[400];
#define ROUND 1, (__int128)2 << 64, (struct pair){0, 3}, (struct floats){0, 0, 4}, 5.0L, (struct large){{[4] = 6}}
    CHECK(mixed(0) == 0 && mixed(1, ROUND) == 42 && mixed(5, ROUND, ROUND, ROUND, ROUND, ROUND) == 210);
    CHECK(late(1, 1, 1, 1, 1, 1, 1, 1, 1, 10L, (__int128)20 << 64, 30.0) == 69);
#define TEN(x) x, x, x, x, x, x, x, x, x, x
#define FORTY(x) x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x
    CHECK(printer(text, FORTY("%d") FORTY("%.0f"), TEN(1), TEN(2), TEN(3), TEN(4), TEN(5.), TEN(6.), TEN(7.), TEN(8.)) == 80);
    CHECK(text[39] == '4' && text[79] == '8' && printer(text, "none") == 4);
    CHECK(optional(0) == -1 && optional(1, 5L) == 5);
    reuse_stack();
    puts("ok");
}
