/* Calls from uninstrumented code whose stack is not protected: a plain host, or a thread that a library started.
 *
 * The callee moves to a side stack for the length of the call, and the caller's stack is never touched. Only calls
 * from a thread's own stack move. A fiber or a handler on an alternate stack stays where its owner expects it. */
#include "runtime.h"
#include <signal.h>

enum { SIDE_STACKS = 1024, HASH_BITS = 10 };
/* A longjmp out of a call leaves its side stack taken. A thread that has this many takes them back. */
enum { MOST_ABANDONED = 16 };
/* Readable bytes above the arguments, since a variadic function cannot know where they end. */
enum { HEADROOM = 4096 };

/* The table has the safe tag. Only an entry's holder uses its other fields. */
struct side_stack {
    uintptr_t holder; /* A thread pointer, or 0. */
    uintptr_t caller; /* The stack pointer of the call in progress, or 0. */
    uintptr_t low, size;
    uintptr_t wanted; /* The size that was asked for, which may be more than could be spared. */
    uintptr_t thread, own_low, own_high; /* The last holder, and its own stack. */
    int thread_id;
    bool is_dirty;
};
#define TABLE_SIZE (SIDE_STACKS * sizeof(struct side_stack))

/* What __colorstack_enter_side pushes. The caller's stack arguments follow. */
struct entry {
    uintptr_t frame_record[2];
    uintptr_t registers[9];
    const uint32_t *body;
};

struct side_stack *__colorstack_make_side_stacks(void) {
    uintptr_t table = __colorstack_reserve(TABLE_SIZE);
    if (!table || !__colorstack_map_tagged(table, table + TABLE_SIZE))
        __colorstack_fail("colorstack: no memory for protected stacks\n");
    return (struct side_stack *)with_tag(table, SAFE_TAG);
}

static bool take(struct side_stack *side, uintptr_t thread) {
    uintptr_t free = 0;
    return __atomic_compare_exchange_n(&side->holder, &free, thread, false, __ATOMIC_ACQUIRE, __ATOMIC_RELAXED);
}

static void release(struct side_stack *const *side) {
    (*side)->caller = 0;
    __atomic_store_n(&(*side)->holder, 0, __ATOMIC_RELEASE);
}

/* Unmaps the stacks that are not in use. The table stays, since another thread may be about to read it. */
void __colorstack_drop_side_stacks(void) {
    struct side_stack *table = settings.side_stacks;
    for (struct side_stack *side = table; table && side < table + SIDE_STACKS; side++) {
        if (!take(side, -1)) continue;
        if (side->low) __colorstack_unmap_stack(side->low, side->size);
        side->low = 0, release(&side);
    }
}

static bool is_on_alternate_stack(void) {
    stack_t current = {0};
    short_call(SYS_sigaltstack, 0, (uintptr_t)&current, 0);
    return current.ss_flags & SS_ONSTACK;
}

static bool takes_tags(void) {
    _Alignas(GRANULE) char granule[GRANULE];
    set_tag(with_tag((uintptr_t)granule, BOTTOM_TAG));
    bool sticks = memory_tag((uintptr_t)granule);
    set_tag((uintptr_t)granule);
    return sticks;
}

/* Code without the safe tag that runs below protected frames is a guest in one of their arrays. A stack that has been
 * protected and released still takes tags, but has none. */
static bool is_guest(uintptr_t sp, uintptr_t top) {
    if (!takes_tags()) return false;
    for (uintptr_t granule = sp; granule < top; granule += GRANULE)
        if ((granule % SMALLEST_PAGE == 0 && !__colorstack_is_readable(granule)) || memory_tag(granule)) return true;
    return false;
}

/* A thread whose creator has never been in hardened code starts without them. */
static void require_checks(void) {
#ifdef ANALOGUE
    static _Thread_local bool was_asked;
    if (was_asked) return;
    was_asked = true;
#endif
    __colorstack_require_mte();
}

static bool is_main(uintptr_t thread, uintptr_t sp) {
    if (settings.main_thread) return thread == settings.main_thread;
    /* After a fork, any thread may lead the process. */
    return leads_process() && (thread_id() == settings.process || main_stack_top() - sp < __colorstack_stack_limit());
}

/* A thread's control block lies at the top of its stack, and a guard at the bottom. */
static NOINLINE void meet(struct side_stack *side, uintptr_t thread, uintptr_t sp) {
    if (is_main(thread, sp)) {
        side->own_high = main_stack_top(), side->own_low = side->own_high - __colorstack_stack_limit();
    } else {
        uintptr_t low = thread & -SMALLEST_PAGE;
        bool is_protected = false;
        for (uintptr_t step = GUARD_SIZE; step >= SMALLEST_PAGE; step /= GUARD_SIZE / SMALLEST_PAGE) {
            while (thread - low < MB(1024) && __colorstack_is_readable(low - step)) {
                /* The steps may miss a guard of one page, but a protected stack also ends where its tags do. */
                bool has_tag = memory_tag(low - step);
                if (is_protected && !has_tag) break;
                is_protected = has_tag, low -= step;
            }
        }
        side->own_high = thread, side->own_low = low;
    }
    side->thread = thread, side->thread_id = (int)thread_id();
}

static bool is_own(const struct side_stack *side, uintptr_t sp) { return side->own_low <= sp && sp < side->own_high; }

static struct side_stack *claim(uintptr_t sp) {
    uintptr_t thread = (uintptr_t)__builtin_thread_pointer(), first = thread * 0x9e3779b97f4a7c15 >> (64 - HASH_BITS);
    struct side_stack *table = settings.side_stacks;
    if (!table) return NULL;
    require_checks();
    for (unsigned i = 0, held = 0; i < SIDE_STACKS; i++) {
        struct side_stack *side = &table[(first + i) % SIDE_STACKS];
        if (take(side, thread)) {
            /* A later thread may have the same control block, and a larger stack. */
            bool is_new = side->thread != thread || (!is_own(side, sp) && side->thread_id != thread_id());
            if (is_new) meet(side, thread, sp);
            if (is_own(side, sp) && !is_guest(sp, side->own_high) && !(is_new && is_on_alternate_stack())) return side;
            release(&side);
            return NULL;
        }
        if (__atomic_load_n(&side->holder, __ATOMIC_RELAXED) != thread || !side->caller) continue;
        /* An earlier thread with this control block left the entry taken, and its stack may have been smaller. */
        if (!is_own(side, sp) && side->thread_id != thread_id()) continue;
        if (!is_own(side, sp) || is_on_alternate_stack()) return NULL;
        if (side->caller == sp || ++held >= MOST_ABANDONED) return side->is_dirty = true, side;
    }
    return NULL;
}

static NOINLINE void renew(struct side_stack *side, uintptr_t wanted) {
    if (side->low) __colorstack_unmap_stack(side->low, side->size);
    uintptr_t size = wanted;
    while (size > 2 * USUAL_STACK && !__colorstack_can_spare(size, wanted)) size = page_start(size / 2);
    side->low = __colorstack_map_stack(size), side->size = size, side->wanted = wanted, side->is_dirty = false;
    if (side->low) set_tag(with_tag(side->low, BOTTOM_TAG));
}

/* Calls the body with the entry's registers, and leaves its results there. */
static NAKED void call_with(struct entry *entry, uintptr_t sp) {
    __asm__("stp x29, x30, [sp, -32]!\n"
            ".cfi_def_cfa_offset 32\n"
            ".cfi_offset x29, -32\n"
            ".cfi_offset x30, -24\n"
            "mov x29, sp\n"
            ".cfi_def_cfa_register x29\n"
            "str x0, [sp, 16]\n"
            "mov sp, x1\n"
            "ldp x8, x16, [x0, 80]\n"
            "ldp x6, x7, [x0, 64]\n"
            "ldp x4, x5, [x0, 48]\n"
            "ldp x2, x3, [x0, 32]\n"
            "ldp x0, x1, [x0, 16]\n"
            "blr x16\n"
            "mov sp, x29\n"
            "ldr x16, [sp, 16]\n"
            "stp x0, x1, [x16, 16]\n"
            "stp x2, x3, [x16, 32]\n"
            "stp x4, x5, [x16, 48]\n"
            "stp x6, x7, [x16, 64]\n"
            "ldp x29, x30, [sp], 32\n"
            FRAME_POPPED
            "ret");
}

/* Returns false, having done nothing, if the call is to run where it is. */
static bool run(struct entry *entry) {
    const uintptr_t *arguments = (const uintptr_t *)(entry + 1);
    struct side_stack *claimed = claim((uintptr_t)arguments);
    if (!claimed) return false;
    __attribute__((cleanup(release))) struct side_stack *side = claimed;
    uintptr_t size = page_start(side->own_high - side->own_low) + 2 * GUARD_SIZE;
    if (!side->low || side->wanted < size || side->is_dirty) renew(side, size);
    if (!side->low) return false;
    side->caller = (uintptr_t)arguments;
    /* The prologue data ends with a bound on the size of the stack arguments. */
    uintptr_t bytes = smaller(entry->body[-1], side->own_high - side->caller) & -GRANULE;
    uintptr_t *copy = (uintptr_t *)with_tag(side->low + side->size - HEADROOM - bytes, SAFE_TAG);
    for (size_t i = 0; i < bytes / sizeof *copy; i++) copy[i] = arguments[i];
    call_with(entry, (uintptr_t)copy);
    return true;
}

/* A function's prologue data jumps here with its body's address in x16. */
NAKED void __colorstack_enter_side(void) {
    __asm__(
#ifdef MTE_IF_PRESENT
            /* Without MTE every call comes this way, and finds no table. */
            "   adrp x17, %1\n"
            "   ldr x17, [x17, :lo12:%1]\n"
            "   cbz x17, 1f\n"
#endif
            "   stp x29, x30, [sp, -96]!\n"
            "   .cfi_def_cfa_offset 96\n"
            "   .cfi_offset x29, -96\n"
            "   .cfi_offset x30, -88\n"
            "   mov x29, sp\n"
            "   stp x0, x1, [sp, 16]\n"
            "   stp x2, x3, [sp, 32]\n"
            "   stp x4, x5, [sp, 48]\n"
            "   stp x6, x7, [sp, 64]\n"
            "   stp x8, x16, [sp, 80]\n"
            "   mov x0, sp\n"
            "   bl %0\n"
            "   mov w17, w0\n"
            "   ldp x0, x1, [sp, 16]\n"
            "   ldp x2, x3, [sp, 32]\n"
            "   ldp x4, x5, [sp, 48]\n"
            "   ldp x6, x7, [sp, 64]\n"
            "   ldp x8, x16, [sp, 80]\n"
            "   ldp x29, x30, [sp], 96\n"
            FRAME_POPPED
            "   tbz w17, 0, 1f\n"
            "   ret\n"
            "1: br x16"
            :
            : "S"(run)
#ifdef MTE_IF_PRESENT
            , "S"(&settings.side_stacks)
#endif
    );
}
