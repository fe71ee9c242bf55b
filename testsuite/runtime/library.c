/* A hardened library for host.cpp. */
#include <stdarg.h>
#include <string.h>
#include <sys/prctl.h>
struct large { long items[4]; };
static __thread char *volatile published;

int is_protected(void) {
    unsigned long sp;
    __asm__ volatile("mov %0, sp" : "=r"(sp));
    return sp >> 56 == 0xc && prctl(PR_GET_TAGGED_ADDR_CTRL, 0, 0, 0, 0) & PR_MTE_TCF_SYNC;
}

struct large many(long a, long b, long c, long d, long e, long f, long g, long h, long i, double x, ...) {
    va_list list;
    va_start(list, x);
    long j = va_arg(list, long);
    double y = va_arg(list, double);
    va_end(list);
    return (struct large){{a + b + c + d + e + f + g + h, i + j, (long)(x + y), is_protected()}};
}

int call_back(int depth, void (*callback)(void)) {
    char buffer[200];
    published = buffer, memset(published, 1, sizeof buffer);
    if (depth) call_back(depth - 1, callback);
    else callback();
    return buffer[199];
}
