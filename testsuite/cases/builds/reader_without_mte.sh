# A reader of stacks must switch tag checks off where there are some, also from an unprotected stack, and nowhere else.
cat >p.c <<'C'
#include <signal.h>
#include <stdio.h>
#include <string.h>
static const long *volatile top;
static volatile long sum;
static __attribute__((annotate("colorstack.reads-stack"))) void sample(int number) {
    long copy[4];
    memcpy(copy, top, number > 0 ? sizeof copy : 1);
    sum = top[1] == copy[1];
}
int main(void) {
    static char alternate[65536];
    sigaltstack(&(stack_t){alternate, 0, sizeof alternate}, NULL);
    sigaction(SIGPROF, &(struct sigaction){.sa_handler = sample, .sa_flags = SA_ONSTACK}, NULL);
    top = __builtin_frame_address(0);
    raise(SIGPROF);
    puts(sum ? "ok" : "lost");
}
C
old_cpu="qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu"
$CC -c p.c
$CC --colorstack-without-mte=run p.o -o either
COLORSTACK_FLAGS=${COLORSTACK_FLAGS/--colorstack-verify/} $CC --colorstack-analogue p.o -o analogue 2>/dev/null
test "$($old_cpu ./either)" = ok
test "$($old_cpu ./analogue 2>/dev/null)" = ok
$RUN ./either
