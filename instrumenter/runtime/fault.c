/* Messages, and the handler for a tag fault that the program does not handle. */
#include "runtime.h"
#include <signal.h>
#include <sys/ucontext.h>

/* report.c */
void __colorstack_report(uintptr_t address, const mcontext_t *state);

enum { EXPOSE_TAG_BITS = 0x800, CANNOT_RUN = 127 };

/* The kernel's struct sigaction. */
struct action {
    void (*handler)(int, siginfo_t *, void *);
    unsigned long flags;
    uintptr_t restorer, mask;
};
static const struct action default_action;

static NOINLINE struct action swap_action(const struct action *next) {
    struct action before = {0};
    system_call(SYS_rt_sigaction, SIGSEGV, (uintptr_t)next, (uintptr_t)&before, sizeof before.mask, ignored());
    return before;
}

/* qemu-user takes `dc zva` through a tagged pointer for an unmapped access, and glibc's own calls of memset use it
 * whatever the tunables say. The stores that stand in for it are tag-checked like the instruction. */
static bool emulate_zeroing(mcontext_t *state) {
    enum { DC_ZVA = 0xd50b7420 >> 5 };
    uint32_t instruction = *(const uint32_t *)state->pc;
    if (instruction >> 5 != DC_ZVA) return false;
    uintptr_t log_words, size;
    __asm__("mrs %0, dczid_el0" : "=r"(log_words));
    size = (uintptr_t)4 << log_words % 16;
    uintptr_t next = state->regs[instruction % 32] & -size;
    do *(volatile char *)next++ = 0;
    while (next & (size - 1));
    state->pc += sizeof instruction;
    return true;
}

/* Ends as the default action would. A program may have put this handler back with signal(), or call it from its
 * own, and then there is no telling what `info` is. */
static void on_fault(int number, siginfo_t *info, void *context) {
    (void)number;
    struct action before = swap_action(NULL);
    int code = before.handler == on_fault && before.flags & SA_SIGINFO ? info->si_code : SI_USER;
    mcontext_t *state = &((ucontext_t *)context)->uc_mcontext;
    if (code == SEGV_MAPERR && tag_of((uintptr_t)info->si_addr) && emulate_zeroing(state)) return;
    /* After a report the access faults again, so that a core dump shows it. The signal waits for the return too. */
    if (code == SEGV_MTESERR) __colorstack_report((uintptr_t)info->si_addr, state);
    else short_call(SYS_tkill, thread_id(), SIGSEGV, ignored());
    swap_action(&default_action);
}

void __colorstack_watch_faults(void) {
    /* Other handlers wait for the report, but a user can still end one that cannot be written. */
    enum { ENDING = 1 << (SIGINT - 1) | 1 << (SIGQUIT - 1) | 1 << (SIGTERM - 1) };
    static const struct action ours = {on_fault, SA_SIGINFO | SA_ONSTACK | EXPOSE_TAG_BITS, 0, ~(uintptr_t)ENDING};
    if (!swap_action(NULL).handler) swap_action(&ours);
}

void __colorstack_unwatch_faults(void) {
    if (swap_action(NULL).handler == on_fault) swap_action(&default_action);
}

void __colorstack_say(const char *text) {
    size_t length = 0;
    while (text[length]) length++;
    short_call(SYS_write, 2, (uintptr_t)text, length);
}

NOINLINE void __colorstack_fail(const char *text) {
    __colorstack_say(text);
    for (;;) short_call(SYS_exit_group, CANNOT_RUN, ignored(), ignored());
}
