// Functions that `.init_array` names inside a struct or by an alias are protected.
#include <stdio.h>
static volatile int unprotected;

static __attribute__((noinline)) void look(void) {
    unsigned long sp;
    __asm__ volatile("mov %0, sp" : "=r"(sp));
    unprotected += !(sp >> 59 & 1);
}

static void nested(void) { look(); }
void aliased(void) { look(); }
void other_name(void) __attribute__((weak, alias("aliased")));
__attribute__((used, section(".init_array"))) static struct { void (*run)(void); } list[] = {{nested}, {other_name}};

int main(void) {
    puts(unprotected ? "breach" : "ok");
    return unprotected != 0;
}
