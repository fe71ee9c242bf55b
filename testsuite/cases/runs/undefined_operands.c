// A mask that a proof rests on must survive code generation, although an operand before it is illegal.
// levels: ssa
#include <stdio.h>
#define NOINLINE __attribute__((noinline))

static NOINLINE int by_remainder(unsigned dividend, unsigned divisor) {
    volatile char proven[8] = {0};
    proven[dividend % (divisor & 7) & 7] = 1;
    int sum = 0;
    for (int i = 0; i < 8; i++) sum += proven[i];
    return sum;
}

int main(void) {
    volatile unsigned large = 0x40000003, zero = 0;
    if (by_remainder(large, zero) == 1) puts("ok");
}
