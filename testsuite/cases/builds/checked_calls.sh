# A function whose result goes through a wrapper keeps the type that clang's checks of indirect calls look for.
cat >program.c <<'C'
#include <stdio.h>
void outside(void);
volatile long three = 3;
__attribute__((noinline)) long add(long to) { return to + three; }
long (*volatile pointer)(long) = add;
int main(void) {
    outside();
    puts(add(1) + pointer(2) == 9 ? "ok" : "another sum");
}
C
echo 'void outside(void) {}' | clang-19 --target=aarch64-linux-gnu -xc -c - -o outside.o
$CC -fsanitize=kcfi program.c outside.o -o program
$RUN ./program
