// Fibers, setcontext, vfork, posix_spawn, clone, and jumps from alternate stacks, with the fortified longjmp.
// cflags: -D_FORTIFY_SOURCE=2 -fstack-protector-strong -mbranch-protection=standard
#include "common.h"
#include <sched.h>
#include <setjmp.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>
enum { SIZE = 1 << 17 };
static ucontext_t home, fiber;
static sigjmp_buf recovery;
static char *volatile in_fiber;
static volatile int steps;

static NOINLINE void dive(int depth, void (*at_bottom)(void)) {
    char buffer[200];
    escape(buffer, sizeof buffer);
    if (depth) dive(depth - 1, at_bottom);
    else at_bottom();
    escape(buffer, 1);
}

static void yield(void) { in_fiber = published, reuse_stack(), steps++, swapcontext(&fiber, &home); }
static void jump(void) { siglongjmp(recovery, 1); }
static void run_fiber(int jumps) { dive(5, yield), dive(5, jumps ? jump : yield); }
static void resume(void) { swapcontext(&home, &fiber); }

static void fibers(char *stack) {
    for (volatile int jumps = 0; jumps < 2; jumps++) {
        getcontext(&fiber);
        fiber.uc_stack = (stack_t){stack, 0, SIZE}, fiber.uc_link = &home;
        makecontext(&fiber, (void (*)(void))run_fiber, 1, jumps);
        dive(3, resume);
        CHECK((size_t)(in_fiber - stack) < SIZE);
        /* The fiber is abandoned either way, and its stack used for something else. */
        if (!sigsetjmp(recovery, 0)) dive(10, resume);
        escape(stack, SIZE), reuse_stack();
    }
}

static void go_home(void) { steps++, setcontext(&home); }
static void leave(void) { _exit(3); }
static int cloned(void *unused) { return dive(5, reuse_stack), 4; }
static int status_of(pid_t child) {
    int status;
    return waitpid(child, &status, 0) == child && WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

static void on_signal(int number) { dive(2, jump); }
static void raise_it(void) { raise(SIGUSR1); }
static NOINLINE void past_a_gap(void) {
    volatile char untagged[100000];
    untagged[0] = 0, dive(2, raise_it), untagged[1] = untagged[0];
}
static void overflow(void) { dive(-1, NULL); }
static NOINLINE void below(void) {
    volatile char untagged[90000];
    untagged[0] = 0, reuse_stack(), untagged[1] = untagged[0];
}

static NOINLINE void jump_through_a_copy(void) {
    sigjmp_buf copy;
    published = copy, memcpy(copy, recovery, sizeof copy), siglongjmp(published, 1);
}

int main(void) {
    char local[SIZE], *heap = malloc(SIZE);
    fibers(heap), fibers(local);
    CHECK(steps == 6);
    getcontext(&home);
    if (steps == 6) dive(20, go_home);
    reuse_stack();

    pid_t child = vfork();
    if (!child) dive(20, leave);
    CHECK(status_of(child) == 3), reuse_stack();
    pid_t (*volatile start)(void) = vfork;
    child = start();
    if (!child) dive(20, leave);
    CHECK(status_of(child) == 3), reuse_stack();
    CHECK(status_of(clone(cloned, heap + SIZE, SIGCHLD, NULL)) == 4);
    char missing[] = "/no/such/program", *arguments[] = {missing, NULL};
    CHECK(posix_spawn(&child, missing, NULL, NULL, arguments, NULL) || status_of(child) == 127);

    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_ONSTACK};
    CHECK(!sigaltstack(&(stack_t){heap, 0, SIZE}, NULL) && !sigaction(SIGUSR1, &action, NULL) && !sigaction(SIGSEGV, &action, NULL));
    if (!sigsetjmp(recovery, 1)) past_a_gap();
    signal(SIGSEGV, SIG_DFL), below(), sigaction(SIGSEGV, &action, NULL);
    if (!sigsetjmp(recovery, 1)) overflow();
    signal(SIGSEGV, SIG_DFL), below();
    if (!sigsetjmp(recovery, 1)) dive(3, jump_through_a_copy);
    reuse_stack();
    puts("ok");
}
