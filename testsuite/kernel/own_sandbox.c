// levels: -O2
// A program's own filter, which kills it for any call that its plain build does not make, also suits the hardened one.
#include "guest.h"

#define FOR_THREADS \
    SYS_mmap, SYS_mprotect, SYS_munmap, SYS_madvise, SYS_clone, SYS_clone3, SYS_futex, SYS_rseq, SYS_set_robust_list, \
        SYS_rt_sigaction, SYS_rt_sigprocmask, SYS_brk, SYS_getrandom, SYS_exit, SYS_exit_group, SYS_write, SYS_fstat, \
        SYS_newfstatat, SYS_ioctl
#define FOR_STARTING \
    SYS_execve, SYS_openat, SYS_faccessat, SYS_read, SYS_readlinkat, SYS_close, SYS_set_tid_address, SYS_prlimit64, \
        SYS_uname, SYS_prctl, SYS_gettid, SYS_getpid

static void allow(const long *calls, size_t count) {
    CHECK(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, filter(calls, count, SECCOMP_RET_ALLOW, SECCOMP_RET_KILL_PROCESS)));
}

static void allow_start(long unused) {
    static const long calls[] = {FOR_THREADS, FOR_STARTING};
    allow(calls, COUNT(calls));
}

static void *start_another(void *unused) { return in_thread(use_stack), NULL; }

int main(int count, char **words) {
    static const long calls[] = {FOR_THREADS};
    if (count == 1) CHECK(!again(allow_start, 0, words[0]));
    allow(calls, COUNT(calls));
    in_thread(use_stack), in_thread(start_another);
    if (count == 1) puts("ok");
}
