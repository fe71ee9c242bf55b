// llc calls the static memset, which walks its pointer as an integer, and the static fmod.
// cflags: -fno-builtin -fno-math-errno
#include <stddef.h>
#include <stdint.h>
int puts(const char *);
#define NOINLINE __attribute__((noinline))
struct big { long words[100]; };

static NOINLINE void *memset(void *to, int byte, size_t size) {
    for (uintptr_t at = (uintptr_t)to; at < (uintptr_t)to + size; at++) *(volatile char *)at = byte;
    return to;
}

static NOINLINE double fmod(double a, double b) { return a - b * (double)(long)(a / b); }
static NOINLINE long third(const volatile struct big *it) { return it->words[3]; }

static char global[8];
static volatile size_t size = sizeof global;
static volatile double seven = 7, four = 4;
static void *volatile result = global;

int main(void) {
    result = memset(result, (int)size, size);
    struct big zeroed = {0};
    puts(third(&zeroed) == 0 && fmod(seven, four) == __builtin_fmod(seven, four) ? "ok" : "no");
}
