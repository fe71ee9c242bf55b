# Members of an archive share a name, and local symbols share theirs with each other and with the C library's.
mkdir one two three
echo 'int first(void) { return 1; } int twice(void) { return 1; }' >one/util.c
echo 'static volatile int exit = 2; int second(void) { return exit; } int twice(void) { return 2; }' >two/util.c
echo '__attribute__((used, noinline)) static int exit(void) { return 3; }
    int third(void) { register int r __asm__("w0"); __asm__ volatile("bl exit" : "=r"(r) :: "x30"); return r; }' >three/util.c
for folder in one two three; do $CC -fno-builtin -c $folder/util.c -o $folder/util.o; done
ar qc lib.a {one,two,three}/util.o
echo '#include <stdio.h>
    int second(void), third(void), twice(void); int main(void) { printf("%d%d", second(), third()); }' >p.c
$CC p.c lib.a -o p
[[ $($RUN ./p) == 23 ]] && echo ok
