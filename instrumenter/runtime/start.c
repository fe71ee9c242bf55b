/* Starting the runtime before any constructor, and stopping it when a library is unloaded. */
#include "runtime.h"
#include <elf.h>

__typeof__(settings) settings;

__attribute__((constructor(0))) NOINLINE void __colorstack_start(void) {
    if (settings.page_size) return;
    __colorstack_check_from_load(), __colorstack_find_mte();
    bool protects = !lacks_mte();
    if (protects) __colorstack_require_mte();
    if (uses_mte()) __colorstack_watch_faults();
    if (!HAS_MTE) __colorstack_say("colorstack: this is an overhead analogue, for timing only; it protects nothing\n");
    settings.page_size = __getauxval(AT_PAGESZ);
    __colorstack_fix_windows();
    if (protects && __colorstack_has_threads) settings.pattern = __colorstack_make_pattern();
    if (__colorstack_is_open) settings.jump = __colorstack_find_jump();
    if (protects && __colorstack_is_open) {
        settings.side_stacks = __colorstack_make_side_stacks();
        settings.process = process_id();
        if (leads_process()) settings.main_thread = (uintptr_t)__builtin_thread_pointer();
    }
    short_call(SYS_mprotect, (uintptr_t)&settings, sizeof settings, PROT_READ);
    if (protects && !__colorstack_is_program) __colorstack_redirect_jumps(false);
}

/* This also runs at exit, while other threads may still be in the module. So the settings stay sealed, and what they
 * name stays mapped. */
__attribute__((destructor(0))) static void stop(void) {
    if (__colorstack_is_program || lacks_mte()) return;
    if (HAS_MTE) __colorstack_unwatch_faults();
    __colorstack_redirect_jumps(true);
    __colorstack_drop_side_stacks();
    __colorstack_drop_pattern();
}
