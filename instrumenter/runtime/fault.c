/* Messages, and the report of a tag fault that the program does not handle. */
#include "runtime.h"
#include <signal.h>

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

static NOINLINE char *append(char *to, const char *text) {
    while (*text) *to++ = *text++;
    return to;
}

static NOINLINE char *append_digits(char *to, const char *label, uintptr_t value, int bits, int bits_per_digit) {
    to = append(to, label);
    while ((bits -= bits_per_digit) >= 0) *to++ = "0123456789abcdef"[value >> bits & ((1 << bits_per_digit) - 1)];
    return to;
}

static const char *meaning(unsigned pointer, unsigned memory) {
    enum { PROTECTED = 0x8 };
    if (memory == BOTTOM_TAG) return ": the stack overflowed\n";
    if (pointer & PROTECTED) return ": an access ran off a protected allocation into its guard\n";
    if (memory & PROTECTED) return ": an out-of-bounds, dangling or forged pointer met protected stack memory\n";
    return ": an out-of-bounds or dangling pointer met another unsafe allocation\n";
}

static void report(uintptr_t address) {
    char line[192];
    unsigned memory = memory_tag(address);
    char *end = append_digits(line, "colorstack: tag fault at 0x", address, 64, 4);
    end = append_digits(end, ", pointer tag 0b", tag_of(address), 4, 1);
    end = append_digits(end, ", memory tag 0b", memory, 4, 1);
    *append(end, meaning(tag_of(address), memory)) = 0;
    __colorstack_say(line);
}

/* Ends as the default action would. A program may have put this handler back with signal(), or call it from its
 * own, and then there is no telling what `info` is. */
static void on_fault(int number, siginfo_t *info, void *context) {
    (void)context;
    struct action before = swap_action(&default_action);
    if (before.handler == on_fault && before.flags & SA_SIGINFO && info->si_code == SEGV_MTESERR) {
        /* The access then faults again, so that a core dump shows it. */
        report((uintptr_t)info->si_addr);
    } else {
        short_call(SYS_tkill, short_call(SYS_gettid, 0, 0, 0), number, 0);
    }
}

void __colorstack_watch_faults(void) {
    struct action ours = {on_fault, SA_SIGINFO | SA_ONSTACK | EXPOSE_TAG_BITS, 0, 0};
    if (!swap_action(NULL).handler) swap_action(&ours);
}

void __colorstack_unwatch_faults(void) {
    if (swap_action(NULL).handler == on_fault) swap_action(&default_action);
}

NOINLINE void __colorstack_say(const char *text) {
    size_t length = 0;
    while (text[length]) length++;
    short_call(SYS_write, 2, (uintptr_t)text, length);
}

NOINLINE void __colorstack_fail(const char *text) {
    __colorstack_say(text);
    for (;;) short_call(SYS_exit_group, CANNOT_RUN, 0, 0);
}
