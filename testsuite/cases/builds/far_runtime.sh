# The linker reaches a distant runtime through veneers, which change x16 and end in a branch that BTI checks.
cat >far.c <<'C'
#include <setjmp.h>
#include <stdint.h>
#include <string.h>
#define FAR __attribute__((noinline, section(".far")))
#define EACH(X) X(0) X(1) X(2) X(3) X(4) X(5) X(6) X(7) X(8) X(9) X(10) X(11) X(12) X(13) X(14) X(15) X(16) X(17) \
    X(18) X(19) X(20) X(21) X(22) X(23) X(24) X(25)
#define LOAD(i) long v##i = numbers[i];
#define DIFFERS(i) | (v##i != i)
#define NUMBER(i) i,
static volatile long numbers[] = {EACH(NUMBER)};
static volatile int length = 5000;
static char *volatile escaped, *volatile sentinel = (char *)-1, *volatile hash = (char *)0x0c34567812345678;
static jmp_buf back;

/* Every register is in use while it tags memory and calls thunks. */
FAR static int crowded(char *(*same)(char *), char **lent) {
    EACH(LOAD)
    char large[8192], variable[length];
    escaped = large, escaped = variable;
    int wrong = same(sentinel) != (char *)-1 || **lent != 'x';
    same(hash);
    return wrong EACH(DIFFERS);
}
FAR static void leave(void) {
    char buffer[64];
    escaped = buffer;
    longjmp(back, 1);
}
FAR int check(char *(*same)(char *), char **lent) {
    if (!setjmp(back)) leave();
    return crowded(same, lent);
}
C
cat >main.c <<'C'
#include <stdio.h>
int check(char *(*same)(char *), char **lent);
static char *same(char *pointer) { return pointer; }
int main(void) {
    char text[] = "x", *lent = text;
    puts(check(same, &lent) ? "wrong" : "ok");
}
C
# With data in between, the gap is in no segment, and takes no room in the file.
apart=-Wl,--section-start=.far=0x100000,--section-start=.rodata=0x200000,--section-start=.text=0x9000000
$CC main.c far.c $apart -o whole
test "$($RUN ./whole)" = ok

# The C library's start files may lack landing pads, so only a library without them has BTI enforced.
$CC -mbranch-protection=standard -fPIC -shared -nostartfiles far.c $apart -o libfar.so
llvm-readelf-19 --notes libfar.so | grep -q BTI
llvm-nm-19 libfar.so | grep 'AArch64.*Thunk' >/dev/null
$CC main.c -L. -lfar -Wl,-rpath,"$PWD" -o hardened
test "$($RUN ./hardened)" = ok
clang-19 --target=aarch64-linux-gnu -fuse-ld=lld main.c -L. -lfar -Wl,-rpath,"$PWD" -o plain
$RUN ./plain
