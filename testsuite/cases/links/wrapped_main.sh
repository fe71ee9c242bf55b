# --wrap reaches main, a function of the program, and one that only the runtime would call; with -flto too.
cat >mocks.c <<'C'
#include <stdio.h>
int __real_main(void), __real_step(int *);
int __wrap_step(int *number) { return __real_step(number) + 10; }
void __wrap_exit(int status) { puts("exit"); }
unsigned long __wrap___getauxval(unsigned long kind) { return puts("auxv"); }
int __wrap_main(void) { return printf("%d\n", __real_main()) < 0; }
C
echo 'int step(int *number) { return ++*number; }' >step.c
echo 'int step(int *); int main(void) { int n = 1, got = step(&n); return got + n; }' >p.c
for mode in -fno-lto -flto; do
    $CC $mode p.c step.c mocks.c -Wl,--wrap=main,--wrap=step,--wrap=exit,--wrap,__getauxval -o p
    [[ $($RUN ./p) == 14 ]]
done
echo ok
