/* Starting the runtime before any constructor, and stopping it when a library is unloaded. */
#include "runtime.h"
#include <elf.h>
#include <linux/prctl.h>

/* Lets IRG yield tag 1, so that a thread can tell without a system call that its checks are on. */
#define SIGN_OF_CHECKS (1 << 1 << PR_MTE_TAG_SHIFT)

__typeof__(settings) settings;

/* Turns tag checks on for this thread and those that it starts. An ifunc resolver may call it. */
NOINLINE void __colorstack_require_mte(void) {
    uintptr_t mode = PR_TAGGED_ADDR_ENABLE | (HAS_MTE ? PR_MTE_TCF_SYNC | SIGN_OF_CHECKS : 0);
    mode |= system_call(SYS_prctl, PR_GET_TAGGED_ADDR_CTRL, 0, 0, 0, 0) & PR_MTE_TAG_MASK;
    if (system_call(SYS_prctl, PR_SET_TAGGED_ADDR_CTRL, mode, 0, 0, 0) == 0) return;
    __colorstack_fail(HAS_MTE ? "colorstack: this CPU or kernel has no memory tagging (MTE), so the program cannot run "
                                "protected; run it where there is MTE, or under colorstack-run\n"
                              : "colorstack: this kernel does not accept tagged addresses; use Linux 5.4 or later\n");
}

__attribute__((constructor(0))) NOINLINE void __colorstack_start(void) {
    if (settings.page_size) return;
    __colorstack_require_mte();
    if (HAS_MTE) __colorstack_watch_faults();
    else __colorstack_say("colorstack: this is an overhead analogue, for timing only; it protects nothing\n");
    __colorstack_fix_windows();
    if (__colorstack_has_threads) settings.pattern = __colorstack_make_pattern();
    if (__colorstack_is_open) {
        settings.jump = __colorstack_find_jump();
        settings.side_stacks = __colorstack_make_side_stacks();
        settings.process = process_id();
        if (leads_process()) settings.main_thread = (uintptr_t)__builtin_thread_pointer();
    }
    settings.page_size = __getauxval(AT_PAGESZ);
    short_call(SYS_mprotect, (uintptr_t)&settings, sizeof settings, PROT_READ);
    if (!__colorstack_is_program) __colorstack_redirect_jumps(false);
}

/* This also runs at exit, while other threads may still be in the module. So the settings stay sealed, and what they
 * name stays mapped. */
__attribute__((destructor(0))) static void stop(void) {
    if (__colorstack_is_program) return;
    if (HAS_MTE) __colorstack_unwatch_faults();
    __colorstack_redirect_jumps(true);
    __colorstack_drop_side_stacks();
    if (settings.pattern) map(settings.pattern, PATTERN_SIZE, PROT_READ, MAP_FIXED);
}
