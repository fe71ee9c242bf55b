/* Restoring the tags of frames that an exception or a thread's exit unwinds, wherever it is caught. */
#include "runtime.h"
#include <unwind.h>

enum { FRAME_POINTER = 29 };

/* Stands in for a tagged function's personality routine, `original`, which is null if it had none. */
_Unwind_Reason_Code __colorstack_unwind(int version, _Unwind_Action actions, uint64_t kind,
                                        struct _Unwind_Exception *exception, struct _Unwind_Context *context,
                                        _Unwind_Personality_Fn original) {
    _Unwind_Reason_Code verdict = _URC_CONTINUE_UNWIND;
    if (original) verdict = original(version, actions, kind, exception, context);
    if (verdict == _URC_CONTINUE_UNWIND && actions & _UA_CLEANUP_PHASE) {
        /* The context's CFA is its callee's, so it is this frame's stack pointer. Locals lie below the frame record. */
        uintptr_t sp = _Unwind_GetCFA(context), size = _Unwind_GetGR(context, FRAME_POINTER) - sp;
        if (size < LARGEST_STACK) __colorstack_set_tags(sp, size & -GRANULE);
    }
    return verdict;
}

_Unwind_Reason_Code __colorstack_personality(int version, _Unwind_Action actions, uint64_t kind,
                                             struct _Unwind_Exception *exception, struct _Unwind_Context *context) {
    return __colorstack_unwind(version, actions, kind, exception, context, NULL);
}
