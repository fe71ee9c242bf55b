// A vector of one lane is converted, and numbers of one bit are divided.
#include <stdio.h>
typedef _Float16 half __attribute__((vector_size(2)));
typedef long word __attribute__((vector_size(8)));
half real = {3.5};
word whole;
volatile unsigned _BitInt(1) one = 1;
__attribute__((noinline)) void convert(void) { whole = __builtin_convertvector(real, word); }
int main(void) {
    convert();
    puts(whole[0] == 3 && one / one == 1 && one % one == 0 ? "ok" : "no");
}
