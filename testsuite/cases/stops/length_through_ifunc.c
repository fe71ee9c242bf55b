// memmove gets a forged length as the choice of the program's own ifunc, by name and through a pointer.
#define OWN_MAIN
#include "long_copy.h"
typedef void *mover(void *, const void *, size_t);
static volatile unsigned long by_name;
static NOINLINE mover *choose(void) { return by_name > 1 ? memcpy : memmove; }
static mover *pick(void) { __attribute__((musttail)) return choose(); }
mover chosen __attribute__((ifunc("pick")));
static mover *volatile move = chosen;

static void copy(void) {
    if (by_name) chosen(buffer + 1, buffer, length);
    else move(buffer + 1, buffer, length), length = 0;
}

int main(void) {
    if (reaches_frame(0xc)) return puts("breach through a pointer"), 1;
    by_name = 1;
    return sweep();
}
