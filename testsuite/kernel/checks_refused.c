// instrumenter: --without-mte=run
// levels: -O2
// A machine that has MTE but refuses to turn it on is not taken for one without, though the error is the same.
#include "guest.h"

static void refuse_prctl(long error) { refuse(SYS_prctl, (int)error); }

int main(int count, char **words) {
    if (count > 1) return 0;
    int expected = stack_tag() ? 127 : 0;
    CHECK(again(refuse_prctl, EINVAL, words[0]) == W_EXITCODE(expected, 0));
    CHECK(again(refuse_prctl, EPERM, words[0]) == W_EXITCODE(expected, 0));
    puts("ok");
}
