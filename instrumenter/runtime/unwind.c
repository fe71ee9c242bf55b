/* Restoring the tags of frames that an exception or a thread's exit unwinds, wherever it is caught. */
#include "runtime.h"
#include <unwind.h>

enum { FRAME_POINTER = 29, STACK_POINTER = 31 };

/* A context's CFA is its callee's, so it is the stack pointer of the context's own frame. */
struct search {
    uintptr_t cfa, caller_cfa;
    bool is_next;
};

static _Unwind_Reason_Code find_caller(struct _Unwind_Context *context, void *argument) {
    struct search *search = argument;
    if (search->is_next) return search->caller_cfa = _Unwind_GetCFA(context), _URC_END_OF_STACK;
    search->is_next = _Unwind_GetCFA(context) == search->cfa;
    return _URC_NO_REASON;
}

static void restore(const struct _Unwind_Exception *exception, _Unwind_Action actions, struct _Unwind_Context *context) {
    int is_interrupted = 0;
    _Unwind_GetIPInfo(context, &is_interrupted);
    /* At a call, the locals lie below the frame record. */
    uintptr_t low = _Unwind_GetCFA(context), high = _Unwind_GetGR(context, FRAME_POINTER);
    if (is_interrupted) {
        /* A signal may come before the prologue or in the epilogue, where the frame record is the caller's. */
        struct search search = {low, 0, false};
        _Unwind_Backtrace(find_caller, &search);
        low = _Unwind_GetGR(context, STACK_POINTER), high = search.caller_cfa;
    }
    if (high - low >= LARGEST_STACK) return;
    /* The argument of a forced unwinding is where it will jump, and glibc may pass that frame before it does so. */
    bool is_reentered = actions & _UA_FORCE_UNWIND && without_tag(exception->private_2) - without_tag(low) < high - low;
    if (!is_reentered) __colorstack_set_tags(low, (high - low) & -GRANULE);
}

/* Stands in for a tagged function's personality routine, `original`, which is null if it had none. */
_Unwind_Reason_Code __colorstack_unwind(int version, _Unwind_Action actions, uint64_t kind,
                                        struct _Unwind_Exception *exception, struct _Unwind_Context *context,
                                        _Unwind_Personality_Fn original) {
    _Unwind_Reason_Code verdict = _URC_CONTINUE_UNWIND;
    if (original) verdict = original(version, actions, kind, exception, context);
    if (verdict == _URC_CONTINUE_UNWIND && actions & _UA_CLEANUP_PHASE) restore(exception, actions, context);
    return verdict;
}

_Unwind_Reason_Code __colorstack_personality(int version, _Unwind_Action actions, uint64_t kind,
                                             struct _Unwind_Exception *exception, struct _Unwind_Context *context) {
    return __colorstack_unwind(version, actions, kind, exception, context, NULL);
}
