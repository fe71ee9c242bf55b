// An ifunc resolver, a preinit function and constructors run in order, in a program with its own memset and memcpy.
// cflags: -fno-builtin
#include "common.h"
#include <signal.h>
static int order;
static char *volatile early_marker;

void *memset(void *to, int value, size_t size) {
    for (volatile char *next = to; size--;) *next++ = value;
    return to;
}
void *memcpy(void *to, const void *from, size_t size) {
    for (size_t i = 0; i < size; i++) ((volatile char *)to)[i] = ((const char *)from)[i];
    return to;
}

static void step(int number) {
    char buffer[64];
    escape(buffer, sizeof buffer), reuse_stack();
    order = order * 10 + number;
}

static int answer(void) { return 42; }
static void *volatile seen;
static void *resolve(void) {
    char buffer[32];
    seen = buffer, *(char *)seen = 1;
    return answer;
}
int chosen(void) __attribute__((ifunc("resolve")));

static void preinit(int count, char **arguments) { step(count == 1 && arguments[0][0] ? 1 : 0); }
__attribute__((section(".preinit_array"), used)) static void *const listed = preinit;
__attribute__((constructor)) static void third(int count, char **arguments) { step(count == 1 && !arguments[1] ? 3 : 0); }
__attribute__((constructor)) static void fourth(void) {
    char marker;
    early_marker = &marker, step(4);
}
__attribute__((constructor(200))) static void second(void) { step(2); }
__attribute__((destructor)) static void last(void) { step(5), puts(order == 12345 ? "ok" : "out of order"); }

int main(int count, char **arguments) {
    char marker;
    sigset_t blocked;
    if (count == 0) return 7;
    CHECK(chosen() == 42 && order == 1234 && main(0, NULL) == 7);
    seen = &marker;
    CHECK(labs((char *)seen - early_marker) < 1 << 16);
    CHECK(!sigprocmask(SIG_BLOCK, NULL, &blocked) && !sigismember(&blocked, SIGTERM));
}
