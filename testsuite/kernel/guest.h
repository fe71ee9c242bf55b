/* For valid programs that need a real kernel. Each prints "ok" both plain and hardened. */
#include "common.h"
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define MB(count) ((size_t)(count) << 20)
#define COUNT(array) (sizeof(array) / sizeof *(array))

static inline uintptr_t stack_pointer(void) {
    uintptr_t sp;
    __asm__ volatile("mov %0, sp" : "=r"(sp));
    return sp;
}

/* In the form of a thread's argument. */
static inline void *stack_tag(void) { return (void *)(stack_pointer() >> 56); }

/* Checks that this thread is protected like one with the given tag, down to a megabyte below. */
static NOINLINE void *use_stack(void *creator) {
    char buffer[MB(1)];
    CHECK(stack_tag() == creator);
    escape(buffer, sizeof buffer), reuse_stack();
    return NULL;
}

static inline void in_thread(void *(*routine)(void *)) {
    pthread_t thread;
    CHECK(!pthread_create(&thread, NULL, routine, stack_tag()) && !pthread_join(thread, NULL));
}

/* Starts this program anew with one argument, after `prepare`, and gives its wait status. */
static inline int again(void (*prepare)(long), long how, const char *argument) {
    int status;
    if (!fork()) prepare(how), execl("/proc/self/exe", "again", argument, NULL), _exit(126);
    CHECK(wait(&status) > 0);
    return status;
}

static inline void limit(int resource, rlim_t bytes) { CHECK(!setrlimit(resource, &(struct rlimit){bytes, RLIM_INFINITY})); }

/* A field of a file in /proc that is given in kB. */
static inline size_t bytes_in(const char *path, const char *field) {
    char line[128];
    FILE *file = fopen(path, "r");
    while (fgets(line, sizeof line, file) && strncmp(line, field, strlen(field))) {}
    CHECK(!feof(file) && !fclose(file));
    return strtoul(line + strlen(field), NULL, 10) << 10;
}

/* A seccomp filter that gives one verdict on the listed calls, and another on the rest. */
static inline struct sock_fprog *filter(const long *calls, size_t count, uint32_t listed, uint32_t others) {
    static struct sock_filter code[128];
    static struct sock_fprog program = {0, code};
    struct sock_filter *next = code;
    *next++ = (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0);
    for (size_t i = 0; i < count; i++) {
        *next++ = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, calls[i], 0, 1);
        *next++ = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, listed);
    }
    *next++ = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, others);
    program.len = next - code;
    return &program;
}

/* As a service manager's would, this filter comes unseen by the instrumenter. */
static inline void refuse(long call, int error) {
    static volatile int option = PR_SET_SECCOMP;
    CHECK(!prctl(option, SECCOMP_MODE_FILTER, filter(&call, 1, SECCOMP_RET_ERRNO | error, SECCOMP_RET_ALLOW)));
}
