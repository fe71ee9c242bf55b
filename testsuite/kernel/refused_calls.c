// levels: -O2
// A program stays protected when a filter refuses any one of the calls that the runtime can do without.
#include "guest.h"

static void refuse_call(long call) { limit(RLIMIT_STACK, MB(16)), refuse(call, EPERM); }

int main(int count, char **words) {
    static const long calls[] = {SYS_getcpu,       SYS_msync,     SYS_getrlimit, SYS_sched_getaffinity,
                                 SYS_memfd_create, SYS_ftruncate, SYS_mremap,    SYS_madvise};
    if (count > 1) {
        CHECK((stack_tag() != NULL) == (words[1][0] == 'h'));
        refuse(SYS_prctl, EPERM);
        use_stack(stack_tag()), in_thread(use_stack), in_thread(use_stack);
        return 0;
    }
    for (size_t i = 0; i < COUNT(calls); i++) CHECK(!again(refuse_call, calls[i], stack_tag() ? "hardened" : "plain"));
    puts("ok");
}
