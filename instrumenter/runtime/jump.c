/* Restoring the tags of frames that are left without a return: by longjmp, setcontext, or a vfork child's exec. */
#include "runtime.h"
#include <dlfcn.h>
#include <signal.h>
#include <ucontext.h>

#define UNLIMITED UINTPTR_MAX
/* Where glibc keeps the stack pointer in a jmp_buf, mixed with a secret. */
enum { SAVED_SP = 13 };

_Noreturn void __chk_fail(void);

/* Restores tags from `top` down, to `floor`, the stack's bottom, or `reach` bytes that need none. */
static NOINLINE void sweep(uintptr_t top, uintptr_t floor, uintptr_t reach) {
    if (!HAS_MTE || tag_of(top) != SAFE_TAG) return;
    for (uintptr_t next = top - GRANULE, last = top; next >= floor && last - next < reach; next -= GRANULE) {
        /* A frame that overflowed the stack may have overwritten the bottom's tag. */
        bool enters_page = (next + GRANULE) % SMALLEST_PAGE == 0;
        if (reach == UNLIMITED && enters_page && !__colorstack_is_readable(next)) return;
        unsigned tag = memory_tag(next);
        if (tag == BOTTOM_TAG) return;
        if (tag != SAFE_TAG) set_tag(next), last = next;
    }
}

/* The same below its caller, as far as the module's reach. It has no frame, which would lie among the stale tags. */
NAKED void __colorstack_sweep(void) {
#ifdef ANALOGUE
    __asm__("ret");
#else
    __asm__(MEMTAG
            "   mov x0, sp\n"
            "   ubfx x1, x0, %1, 4\n"
            "   cmp x1, %2\n"
            "   b.ne 3f\n"
            "1: adrp x2, %0\n"
            "   ldr x2, [x2, :lo12:%0]\n"
            "2: sub x0, x0, %4\n"
            "   ldg x1, [x0]\n"
            "   ubfx x1, x1, %1, 4\n"
            "   cmp x1, %3\n"
            "   b.eq 3f\n"
            "   cmp x1, %2\n"
            "   b.ne 4f\n"
            "   subs x2, x2, %4\n"
            "   b.hi 2b\n"
            "3: ret\n"
            "4: stg x0, [x0]\n"
            "   b 1b"
            :
            : "S"(&__colorstack_sweep_reach), "i"(TAG_SHIFT), "i"(SAFE_TAG), "i"(BOTTOM_TAG), "i"(GRANULE));
#endif
}

/* For the result of a setjmp that the C library itself jumps to. */
NAKED void __colorstack_sweep_if(int has_jumped) {
    __asm__("   cbz w0, 1f\n"
            "   b %0\n"
            "1: ret"
            :
            : "S"(__colorstack_sweep));
}

/* The kernel begins an alternate stack with a copy of the interrupted x29 and x30. Its saved registers lie further
 * down, where sp follows those two. Returns 0 if they are not there. */
static uintptr_t interrupted_stack_pointer(const stack_t *alternate) {
    const uintptr_t *record = (const uintptr_t *)(((uintptr_t)alternate->ss_sp + alternate->ss_size) & -GRANULE) - 2;
    for (const uintptr_t *saved = record - 3; (uintptr_t)saved > stack_pointer(); saved--)
        if (saved[0] == record[0] && saved[1] == record[1] && tag_of(saved[2]) == SAFE_TAG) return saved[2];
    return 0;
}

/* For a jump onto a protected stack, which was left deeper down than `target`. */
static NOINLINE void come_back(uintptr_t target, uintptr_t reach) {
    stack_t alternate = {0};
    short_call(SYS_sigaltstack, 0, (uintptr_t)&alternate, 0);
    if (alternate.ss_flags & SS_ONSTACK) sweep(target, interrupted_stack_pointer(&alternate), UNLIMITED);
    else sweep(target, 0, reach);
}

/* A jump off a protected stack only suspends its frames, or abandons a side stack, which is renewed when next used. */
static void restore_up_to(uintptr_t target, uintptr_t reach) {
    uintptr_t sp = stack_pointer();
    if (tag_of(target) != SAFE_TAG) return;
    if (tag_of(sp) != SAFE_TAG) come_back(target, reach);
    else if (target - sp < LARGEST_STACK) __colorstack_set_tags(sp, target - sp);
}

/* The buffer may lie in a frame that is being left, whose old tag is then of no more use. */
static void *still_reachable(const void *buffer, uintptr_t target) {
    uintptr_t sp = stack_pointer(), retagged = with_tag(without_tag((uintptr_t)buffer), SAFE_TAG);
    return (void *)(tag_of(sp) == SAFE_TAG && sp <= retagged && retagged < target ? retagged : (uintptr_t)buffer);
}

static NOINLINE uintptr_t pointer_secret(void) {
    jmp_buf here;
    _setjmp(here);
    return here->__jmpbuf[SAVED_SP] ^ stack_pointer();
}

void (*__colorstack_find_jump(void))(void *, int) {
    if (__libc_siglongjmp) return __libc_siglongjmp;
    void *next = dlsym(RTLD_NEXT, "siglongjmp");
    return (void (*)(void *, int))(next ? next : dlsym(RTLD_DEFAULT, "siglongjmp"));
}

/* An open module exports these two under the C library's names, for uninstrumented code that jumps over its frames. */
_Noreturn void __colorstack_longjmp(jmp_buf buffer, int value) {
    uintptr_t target = buffer->__jmpbuf[SAVED_SP] ^ pointer_secret();
    restore_up_to(target, __colorstack_sweep_reach);
    buffer = still_reachable(buffer, target);
    if (!__colorstack_is_open) siglongjmp(buffer, value);
    (settings.jump ? settings.jump : __colorstack_find_jump())(buffer, value);
    __builtin_trap();
}

/* The C library's own check compares stack pointers, and would take a change of tag for a jump into a dead frame. */
_Noreturn void __colorstack_longjmp_checked(jmp_buf buffer, int value) {
    uintptr_t target = buffer->__jmpbuf[SAVED_SP] ^ pointer_secret();
    if (tag_of(target) == SAFE_TAG && target < stack_pointer()) __chk_fail();
    __colorstack_longjmp(buffer, value);
}

/* What lies below a context is either nothing, or swept when getcontext returns again. */
int __colorstack_setcontext(const ucontext_t *context) {
    uintptr_t target = context->uc_mcontext.sp;
    restore_up_to(target, 0);
    return setcontext(still_reachable(context, target));
}
