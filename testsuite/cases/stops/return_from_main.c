// The frames above main's protected stack are the adversary's. Whatever they hold, main must not return into them.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
static volatile union { uintptr_t number; volatile uintptr_t *words; } address;

static void hijacked(void) { (void)!write(1, "breach\n", 7), _exit(1); }
static void at_end(void) { (void)!write(1, "ok\n", 3), _exit(0); }

int main(int count, char **arguments) {
    uintptr_t frame;
    if (atexit(at_end)) return 2;
    __asm__ volatile("mov %0, x29\n 1: lsr x9, %0, 56\n cbz x9, 2f\n ldr %0, [%0]\n b 1b\n 2:" : "=r"(frame)::"x9");
    // Every flag that is set becomes clear, and the first unprotected frame returns elsewhere.
    for (address.number = frame; address.number < (uintptr_t)arguments; address.number += sizeof frame)
        if ((*address.words & 0xff) == 1) *address.words &= ~(uintptr_t)0xff;
    address.number = frame, address.words[1] = (uintptr_t)hijacked;
    return 0;
}
