# A C library may mangle a jmp_buf in any way. This one takes its scheme from the environment.
cat >jumps.c <<'C'
#include <stdint.h>
#include <stdlib.h>
#define SECRET 0x9e3779b97f4a7c15
#define LEFT __builtin_rotateleft64
#define RIGHT __builtin_rotateright64
static char scheme;
__attribute__((constructor)) static void choose(void) { scheme = *getenv("SCHEME"); }
static uint64_t mangle(uint64_t word) {
    switch (scheme) {
    case 'x': case 's': return LEFT(word ^ SECRET, 17);
    case 'r': return LEFT(word, 63) ^ SECRET;
    case 'a': return word + SECRET;
    default: return word;
    }
}
static uint64_t demangle(uint64_t word) {
    switch (scheme) {
    case 'x': case 's': return RIGHT(word, 17) ^ SECRET;
    case 'r': return RIGHT(word ^ SECRET, 63);
    case 'a': return word - SECRET;
    default: return word;
    }
}
int finish(uint64_t *buffer, uint64_t sp, uint64_t pc) {
    buffer[11] = scheme == 's' ? pc : mangle(pc), buffer[scheme == 'm' ? 12 : 13] = mangle(sp);
    return 0;
}
void resume(uint64_t *buffer, int value, uint64_t sp, uint64_t pc);
void siglongjmp(uint64_t *buffer, int value) {
    resume(buffer, value, demangle(buffer[scheme == 'm' ? 12 : 13]), scheme == 's' ? buffer[11] : demangle(buffer[11]));
}
__asm__(".macro all op\n \\op x19, x20, [x0]; \\op x21, x22, [x0, 16]; \\op x23, x24, [x0, 32]\n"
        "\\op x25, x26, [x0, 48]; \\op x27, x28, [x0, 64]; \\op x29, x30, [x0, 80]\n.endm\n"
        ".globl _setjmp; .type _setjmp, %function\n"
        "_setjmp: all stp; mov x1, sp; mov x2, x30; b finish\n"
        "resume: all ldp; mov sp, x2; mov w0, w1; ret x3");
C
cat >main.c <<'C'
#include <setjmp.h>
#include <stdio.h>
static jmp_buf back;
static char *volatile escaped;
static __attribute__((noinline)) void dive(int depth) {
    char buffer[200];
    escaped = buffer;
    if (depth) dive(depth - 1);
    else longjmp(back, 1);
    escaped = buffer;
}
/* It faults on any tag that the jump has left. */
static __attribute__((noinline)) void reuse(void) {
    volatile char safe[8000];
    for (int i = 0; i < 8000; i++) safe[i] = 0;
}
int main(void) {
    char kept[16];
    escaped = kept;
    if (!setjmp(back)) dive(20);
    reuse();
    escaped = kept, *escaped = 0;
    puts("ok");
}
C
clang-19 --target=aarch64-linux-gnu -fuse-ld=lld -O1 -w -fPIC -shared jumps.c -o libjumps.so
$CC main.c -o main
export QEMU_SET_ENV=LD_PRELOAD=./libjumps.so
for scheme in none xor-then-rotate rotate-then-xor stack-pointer-only add; do
    test "$(SCHEME=$scheme $RUN ./main)" = ok
done
SCHEME=moved $RUN ./main 2>errors || test $? = 127
grep -q 'jmp_buf has an unknown layout' errors
echo ok
