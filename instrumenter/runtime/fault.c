/* Messages, and the report of a tag fault that the program does not handle. */
#include "runtime.h"
#include <signal.h>
#include <sys/ucontext.h>
#include <sys/uio.h>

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
    system_call(SYS_rt_sigaction, SIGSEGV, (uintptr_t)next, (uintptr_t)&before, sizeof before.mask, 0);
    return before;
}

static NOINLINE size_t length_of(const char *text) {
    size_t length = 0;
    while (text[length]) length++;
    return length;
}

static const char *meaning(unsigned pointer, unsigned memory) {
    enum { PROTECTED = 0x8 };
    if (memory == BOTTOM_TAG) return ": the stack overflowed\n";
    if (pointer & PROTECTED) return ": an access ran off a protected allocation into its guard\n";
    if (memory & PROTECTED) return ": an out-of-bounds, dangling or forged pointer met protected stack memory\n";
    return ": an out-of-bounds or dangling pointer met another unsafe allocation\n";
}

static void report(uintptr_t address) {
    static const char form[] = "colorstack: tag fault at 0x################, pointer tag 0b____, memory tag 0b____";
    char facts[sizeof form - 1];
    unsigned memory = memory_tag(address), bits = tag_of(address) << 4 | memory;
    const char *rest = meaning(tag_of(address), memory);
    for (size_t i = sizeof facts; i--;) {
        facts[i] = form[i];
        if (form[i] == '#') facts[i] = "0123456789abcdef"[address % 16], address /= 16;
        if (form[i] == '_') facts[i] = (char)('0' + bits % 2), bits /= 2;
    }
    struct iovec line[] = {{facts, sizeof facts}, {(void *)rest, length_of(rest)}};
    short_call(SYS_writev, 2, (uintptr_t)line, 2);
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
    volatile char *block = (char *)(state->regs[instruction % 32] & -size);
    while (size--) block[size] = 0;
    state->pc += sizeof instruction;
    return true;
}

/* Ends as the default action would. A program may have put this handler back with signal(), or call it from its
 * own, and then there is no telling what `info` is. */
static void on_fault(int number, siginfo_t *info, void *context) {
    struct action before = swap_action(NULL);
    int code = before.handler == on_fault && before.flags & SA_SIGINFO ? info->si_code : SI_USER;
    if (code == SEGV_MAPERR && tag_of((uintptr_t)info->si_addr) && emulate_zeroing(&((ucontext_t *)context)->uc_mcontext))
        return;
    swap_action(&default_action);
    if (code == SEGV_MTESERR) {
        /* The access then faults again, so that a core dump shows it. */
        report((uintptr_t)info->si_addr);
    } else {
        short_call(SYS_tkill, short_call(SYS_gettid, 0, 0, 0), number, 0);
    }
}

void __colorstack_watch_faults(void) {
    static const struct action ours = {on_fault, SA_SIGINFO | SA_ONSTACK | EXPOSE_TAG_BITS, 0, 0};
    if (!swap_action(NULL).handler) swap_action(&ours);
}

void __colorstack_unwatch_faults(void) {
    if (swap_action(NULL).handler == on_fault) swap_action(&default_action);
}

void __colorstack_say(const char *text) { short_call(SYS_write, 2, (uintptr_t)text, length_of(text)); }

NOINLINE void __colorstack_fail(const char *text) {
    __colorstack_say(text);
    for (;;) short_call(SYS_exit_group, CANNOT_RUN, 0, 0);
}
