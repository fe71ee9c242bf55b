# A linker script picks sections by an object's name, and gives symbols other values.
mkdir obj lib && cd lib
echo 'int exact[1] = {1};' >exact.c && echo 'int globbed[2] = {1};' >globbed.c && echo 'int member[4] = {1};' >member.c
echo 'int plain[8] = {1};' >plain.c && echo 'int ending[16] = {1};' >ending.c
echo 'int fast[32] = {1};' >fast_one.c
cat >p.c <<'C'
#include <stdio.h>
extern char keys_start[], keys_end[];
extern int member[];
int fill(int *number) { return *number = 1; }
int by_script(int *);
int main(void) {
    int b = 0;
    printf("%td %d %d\n", keys_end - keys_start, member[0], by_script(&b) + b);
}
C
echo 'SECTIONS { .keys : { keys_start = .; exact.o(.data) fast_*(.data) ../obj/*.o(.data) /* comment */ *libm.a:member.o(.data)
    *ending.o(.data) keys_end = .; } } INSERT BEFORE .data; by_script = fill;' >s.ld
$CC -c exact.c fast_one.c member.c ending.c p.c && $CC -c globbed.c -o ../obj/globbed.o
clang-19 --target=aarch64-linux-gnu -c plain.c -o ../obj/plain.o
ar rc libm.a member.o
$CC p.o exact.o fast_one.o ../obj/*.o ending.o libm.a -Wl,-T,./s.ld,-Map=map -o p 2>/dev/null
grep -q ' \.\./obj/globbed.o:(.data)' map && grep -q ' libm.a(member.o):(.data)' map
[[ $($RUN ./p) == "252 1 2" ]] && echo ok
