// Vectors of one lane and of `long double` are converted, and numbers of one bit are divided.
#include <stdio.h>
typedef _Float16 half __attribute__((vector_size(2)));
typedef long word __attribute__((vector_size(8)));
half real = {3.5};
word whole;
typedef long double wide_reals __attribute__((vector_size(32)));
typedef long words __attribute__((vector_size(16)));
wide_reals reals = {-2.5, 7.5};
words wholes;
volatile unsigned _BitInt(1) one = 1;
__attribute__((noinline)) void convert(void) {
    whole = __builtin_convertvector(real, word);
    wholes = __builtin_convertvector(reals, words);
}
int main(void) {
    convert();
    puts(whole[0] == 3 && wholes[0] == -2 && wholes[1] == 7 && one / one == 1 && one % one == 0 ? "ok" : "no");
}
