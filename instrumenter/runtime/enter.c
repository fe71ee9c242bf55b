/* Running a function on the protected part of the thread's own stack.
 *
 * The frames that called the runtime keep tag 0, above a boundary. They must not run below it, where the memory has
 * the safe tag, so signals are blocked whenever the stack pointer's tag and the memory's disagree. */
#include "runtime.h"
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

/* <pthread.h> declares these only for code without exceptions. */
void __pthread_register_cancel(__pthread_unwind_buf_t *buffer);
void __pthread_unregister_cancel(__pthread_unwind_buf_t *buffer);
_Noreturn void __pthread_unwind_next(__pthread_unwind_buf_t *buffer);

struct visit {
    const struct call *call;
    uintptr_t result;
    uint64_t signals;
    bool is_unwinding;
    __pthread_unwind_buf_t *unwinding;
};

NOINLINE uint64_t __colorstack_mask_signals(uint64_t mask) {
    system_call(SYS_rt_sigprocmask, SIG_SETMASK, (uintptr_t)&mask, (uintptr_t)&mask, sizeof mask, ignored());
    return mask;
}

static NAKED void call_on_stack(struct visit *visit, void (*function)(struct visit *), uintptr_t sp) {
    __asm__("stp x29, x30, [sp, -16]!\n"
            "mov x29, sp\n"
            ".cfi_def_cfa x29, 16\n"
            ".cfi_offset x29, -16\n"
            ".cfi_offset x30, -8\n"
            "mov sp, x2\n"
            "blr x1\n"
            "mov sp, x29\n"
            "ldp x29, x30, [sp], 16\n"
            "ret");
}

static NOINLINE uintptr_t make(const struct call *call) {
    /* `call` lies above the boundary, where the body's bugs can change it. */
    bool then_exit = call->then_exit;
    uintptr_t result = make_in_place(call);
    /* From here, exit handlers and destructors run protected too. */
    if (then_exit) exit((int)result);
    return result;
}

static void make_with_signals(struct visit *visit) {
    __colorstack_mask_signals(visit->signals);
    visit->result = make(visit->call);
    visit->signals = __colorstack_mask_signals(-1);
}

/* pthread_cleanup_push, split so that the clean-up can follow the move back across the boundary. Cancellation is a
 * signal, so none can come while the buffer is not registered. */
static NOINLINE void make_cancellable(struct visit *visit) {
    if (__sigsetjmp_cancel(visit->unwinding->__cancel_jmp_buf, 0)) {
        visit->is_unwinding = true, visit->signals = __colorstack_mask_signals(-1);
        return;
    }
    __pthread_register_cancel(visit->unwinding);
    make_with_signals(visit);
    __pthread_unregister_cancel(visit->unwinding);
}

/* `prepare` gives the stack the safe tag, or else refuses, and the call runs unprotected. */
uintptr_t __colorstack_run(const struct call *call, bool (*prepare)(struct stack *), struct stack *stack) {
    __pthread_unwind_buf_t unwinding;
    bool never_returns = call->then_exit && !__colorstack_unwinds;
    struct visit visit = {call, 0, __colorstack_mask_signals(-1), false, __colorstack_unwinds ? &unwinding : NULL};
    if (!prepare(stack)) {
        /* This is not the call of `main` that starts the program, so it returns. */
        __colorstack_mask_signals(visit.signals);
        return make_in_place(call);
    }
    set_tag(with_tag(stack->low, BOTTOM_TAG));
    call_on_stack(&visit, __colorstack_unwinds ? make_cancellable : make_with_signals, with_tag(stack->high, SAFE_TAG));
    if (never_returns) __builtin_trap();
    stack->release(stack);
    __colorstack_mask_signals(visit.signals);
    if (__colorstack_unwinds && visit.is_unwinding) __pthread_unwind_next(&unwinding);
    return visit.result;
}

/* Leaves room for the runtime's own frames. After fork, a new thread may start on the stack of one that is gone but
 * has left its tags, and then the C library must fit in that room too. */
uintptr_t __colorstack_boundary(void) { return page_start(stack_pointer() - KB(__colorstack_has_threads ? 6 : 2)); }
