/* Turning synchronous tag checks on. A thread has its own mode, which it inherits from its creator. */
#include "runtime.h"
#include <linux/prctl.h>
#include <sys/auxv.h>
#include <sys/ifunc.h>

/* No instruction reads the mode, but ADDG shows which tags the same prctl has allowed. These two are the runtime's
 * sign, which spares later threads a system call that a sandbox may have forbidden by then. */
enum { FIRST_SIGN = 3, SECOND_SIGN = 6, SIGN = (1 << FIRST_SIGN | 1 << SECOND_SIGN) << PR_MTE_TAG_SHIFT };

static bool has_sign(void) {
    uintptr_t second, third;
    __asm__ volatile(MEMTAG "addg %0, %2, 0, 2\n addg %1, %2, 0, 3" : "=&r"(second), "=r"(third) : "r"((uintptr_t)0));
    return tag_of(second) == SECOND_SIGN && tag_of(third) == FIRST_SIGN;
}

/* A program that has chosen tags of its own keeps them. Its threads have no sign, and so the kernel is always asked. */
static bool turn_checks_on(void) {
    uintptr_t before = system_call(SYS_prctl, PR_GET_TAGGED_ADDR_CTRL, 0, 0, 0, 0), tags = before & PR_MTE_TAG_MASK;
    uintptr_t mode = PR_TAGGED_ADDR_ENABLE | (HAS_MTE ? PR_MTE_TCF_SYNC | (tags ? tags : SIGN) : 0);
    return before == mode || system_call(SYS_prctl, PR_SET_TAGGED_ADDR_CTRL, mode, 0, 0, 0) == 0;
}

/* A program without threads turns checks on once, before it can have a sandbox. */
static bool needs_to_know(void) { return HAS_MTE && (MAY_LACK_MTE || __colorstack_has_threads); }

/* MTE is missing only if the C library and the kernel both say so. */
void __colorstack_find_mte(void) {
    if (needs_to_know()) settings.has_mte = __getauxval(AT_HWCAP2) & HWCAP2_MTE || (MAY_LACK_MTE && turn_checks_on());
}

/* For this thread and those that it starts. An ifunc resolver may call it, so it uses no import. */
NOINLINE void __colorstack_require_mte(void) {
    bool has_mte = needs_to_know() && settings.has_mte;
    if ((has_mte && has_sign()) || (MAY_LACK_MTE && settings.page_size && !has_mte) || turn_checks_on()) return;
    if (has_mte)
        __colorstack_fail("colorstack: the kernel refuses to turn on memory tagging (MTE), so the program cannot run "
                          "protected; allow prctl in its sandbox, and set abi.tagged_addr_disabled to 0\n");
    if (!HAS_MTE) __colorstack_fail("colorstack: this kernel does not accept tagged addresses; use Linux 5.4 or later\n");
    if (!MAY_LACK_MTE)
        __colorstack_fail("colorstack: this CPU or kernel has no memory tagging (MTE), or refuses to turn it on, so the "
                          "program cannot run protected; run it where there is MTE or under colorstack-run, or link it "
                          "with --colorstack-without-mte=run\n");
}

static void resolve(uint64_t capabilities, const __ifunc_arg_t *more) {
    if (needs_to_know()) settings.has_mte = capabilities & _IFUNC_ARG_HWCAP && more->_hwcap2 & HWCAP2_MTE;
    __colorstack_require_mte();
}

/* A thread that another library's constructor starts must inherit the mode, or the kernel refuses it any pointer to a
 * protected stack. Only ifunc resolvers run before every constructor, so this defines an ifunc that nothing calls. */
void __colorstack_check_from_load(void) {
    __asm__ volatile(".pushsection .text.colorstack.load, \"ax\", %%progbits\n"
                     ".p2align 2\n"
                     ".type __colorstack_on_load, %%gnu_indirect_function\n"
                     "__colorstack_on_load: bti c\n"
                     "b %0\n"
                     ".popsection\n"
                     ".pushsection .data.rel.ro.colorstack.load, \"awR\", %%progbits\n"
                     ".p2align 3\n"
                     ".quad __colorstack_on_load\n"
                     ".popsection"
                     :
                     : "S"(resolve));
}
