/* Restoring the tags of frames that are left without a return: by longjmp, setcontext, or a vfork child's exec. */
#include "runtime.h"
#include <dlfcn.h>
#include <signal.h>
#include <ucontext.h>

#define UNLIMITED UINTPTR_MAX
/* Where glibc keeps the return address and the stack pointer in a jmp_buf. Each release mangles them as it likes. */
enum { SAVED_PC = 11, SAVED_SP = 13 };

typedef void (*jumper)(void *, int);
struct place {
    uintptr_t sp, pc;
};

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

jumper __colorstack_find_jump(void) {
    if (__libc_siglongjmp) return __libc_siglongjmp;
    void *next = dlsym(RTLD_NEXT, "siglongjmp");
    return (jumper)(next ? next : dlsym(RTLD_DEFAULT, "siglongjmp"));
}

static jumper library_jump(void) {
    if (!__colorstack_is_open) return (jumper)siglongjmp;
    return settings.jump ? settings.jump : __colorstack_find_jump();
}

/* Fills `here`, and returns what that was given to keep. With `jump`, it puts `saved_sp` into the buffer, jumps
 * there, and returns the stack pointer that it arrived with. */
static NAKED struct place visit(jmp_buf here, uintptr_t saved_sp, jumper jump, __typeof__(_setjmp) *fill) {
    __asm__("   stp x29, x30, [sp, -48]!\n"
            "   .cfi_def_cfa_offset 48\n"
            "   .cfi_offset x29, -48\n"
            "   .cfi_offset x30, -40\n"
            "   mov x29, sp\n"
            "   .cfi_def_cfa_register x29\n"
            "   stp x0, x1, [sp, 16]\n"
            "   str x2, [sp, 32]\n"
            "   blr x3\n"
            "1: bti j\n"
            "   ldr x2, [x29, 32]\n"
            "   cbz x2, 2f\n"
            "   cbnz w0, 2f\n"
            "   ldp x0, x1, [sp, 16]\n"
            "   str x1, [x0, %0]\n"
            "   mov w1, 1\n"
            "   blr x2\n"
            "2: mov x0, sp\n"
            "   adr x1, 1b\n"
            "   mov sp, x29\n"
            "   ldp x29, x30, [sp], 48\n"
            FRAME_POPPED
            "   ret"
            :
            : "i"(SAVED_SP * sizeof(uintptr_t)));
}

/* Has the C library undo its own mangling. A signal that came meanwhile would overwrite the frames in use. */
static NOINLINE uintptr_t ask_library(uintptr_t saved_sp) {
    jmp_buf here;
    jumper jump = library_jump();
    uint64_t signals = __colorstack_mask_signals(-1);
    uintptr_t sp = visit(here, saved_sp, jump, _setjmp).sp;
    __colorstack_mask_signals(signals);
    return sp;
}

/* The stack pointer that a jump will set. Rotating and mixing with a secret, in either order, only rotates the
 * difference of two words. Two known ones show whether that is the scheme, which then needs no system call. */
static NOINLINE uintptr_t target_of(jmp_buf buffer) {
    jmp_buf here;
    here->__jmpbuf[SAVED_SP] = here->__jmpbuf[SAVED_PC] = 0;
    struct place known = visit(here, 0, NULL, _setjmp);
    uintptr_t wanted = buffer->__jmpbuf[SAVED_SP], own = here->__jmpbuf[SAVED_SP];
    uintptr_t plain = known.sp ^ known.pc, mangled = own ^ here->__jmpbuf[SAVED_PC];
    bool fits_twice = plain == __builtin_rotateright64(plain, 32);
    for (unsigned turn = 0; turn < 64 && !fits_twice; turn++)
        if (__builtin_rotateright64(mangled, turn) == plain)
            return known.sp ^ __builtin_rotateright64(wanted ^ own, turn);
    if (ask_library(own) != known.sp)
        __colorstack_fail("colorstack: this C library's jmp_buf has an unknown layout, so longjmp cannot restore the "
                          "stack's tags; run the program with glibc, or rebuild it with a newer colorstack\n");
    return ask_library(wanted);
}

/* An open module exports these two under the C library's names, for uninstrumented code that jumps over its frames. */
_Noreturn void __colorstack_longjmp(jmp_buf buffer, int value) {
    uintptr_t target = target_of(buffer);
    restore_up_to(target, __colorstack_sweep_reach);
    library_jump()(still_reachable(buffer, target), value);
    __builtin_trap();
}

/* The C library's own check compares stack pointers, and would take a change of tag for a jump into a dead frame. */
_Noreturn void __colorstack_longjmp_checked(jmp_buf buffer, int value) {
    uintptr_t target = target_of(buffer);
    if (tag_of(target) == SAFE_TAG && target < stack_pointer()) __chk_fail();
    __colorstack_longjmp(buffer, value);
}

/* What lies below a context is either nothing, or swept when getcontext returns again. */
int __colorstack_setcontext(const ucontext_t *context) {
    uintptr_t target = context->uc_mcontext.sp;
    restore_up_to(target, 0);
    return setcontext(still_reachable(context, target));
}
