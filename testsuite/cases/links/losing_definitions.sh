# A definition that loses still serves its other names, and still takes its member out of an archive.
cat >weak.c <<'C'
int puts(const char *), ready, shared;
__attribute__((weak, noinline)) int pick(int *number) { return *number = 1; }
int fallback(int *) __attribute__((alias("pick")));
__attribute__((weak)) int value = 1, by_native = 1;
__attribute__((constructor)) static void start(void) { ready = value + by_native; }
C
echo 'int value = 20; int pick(int *number) { return *number = 2; } long shared[4];' >strong.c
echo 'int by_native = 300;' >native.c
cat >p.c <<'C'
#include <stdio.h>
int pick(int *), fallback(int *), defined(void), ready;
int main(void) {
    int a, b;
    pick(&a), fallback(&b);
    printf("%d %d %d %d\n", a, b, ready, defined());
}
C
echo 'int other(void) { return 7; }' >other.c
$CC -fcommon -c weak.c strong.c p.c other.c && clang-19 --target=aarch64-linux-gnu -c native.c && ar rc weak.a weak.o
$CC p.o weak.a strong.o native.o other.o -Wl,--defsym=defined=other -o p 2>/dev/null
[[ $($RUN ./p) == "2 1 320 7" ]] && echo ok
