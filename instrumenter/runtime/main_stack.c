/* Protecting the main stack for constructors and main.
 *
 * Its first megabytes are tagged in place and stay one mapping, whose size pthread_getattr_np reports. */
#include "runtime.h"

#define TAGGED_IN_PLACE USUAL_STACK

/* Overwrites eight bytes with the signal mask to find out. */
static bool is_writable(uintptr_t address) {
    return !system_call(SYS_rt_sigprocmask, 0, 0, address, sizeof(uint64_t), ignored());
}

/* On Linux, this makes the stack grow. */
static NOINLINE uintptr_t lowest_writable(uintptr_t low, uintptr_t floor) {
    while (low > floor && is_writable(low - GRANULE)) low -= settings.page_size;
    return low;
}

/* Maps as much below the stack as is free and can be spared, above a guard, and returns the new lowest address. */
static uintptr_t extend(uintptr_t high, uintptr_t limit) {
    uintptr_t wanted = __colorstack_raises_limit ? __colorstack_soft_stack_limit() : limit;
    for (uintptr_t size = limit - TAGGED_IN_PLACE; size; size = page_start(size / 2)) {
        if (!__colorstack_can_spare(size, wanted)) continue;
        uintptr_t low = high - size, guard = low - GUARD_SIZE;
        long mapped = map(guard, size + GUARD_SIZE, PROT_NONE, MAP_FIXED_NOREPLACE);
        if (mapped < 0) continue;
        if (mapped == (long)guard && (__colorstack_map_lazily(low, high, MB(1)) || __colorstack_map_tagged(low, high)))
            return low;
        unmap(mapped, size + GUARD_SIZE);
    }
    return high;
}

/* An extension that may shrink has its size right above the stack, protected like a frame. A granule with the bottom's
 * tag follows, by which it is found. That one holds nothing, since outside code may be given such a tag. */
enum { SIZE_RECORD = 2 * GRANULE };
static uintptr_t *size_record(uintptr_t high) { return (uintptr_t *)with_tag(high, SAFE_TAG); }

/* Follows each call that may lower a limit on memory, and gives back what the stack could no longer have taken. */
void __colorstack_refit_stack(void) {
    uintptr_t sp = stack_pointer(), top = main_stack_top(), floor = top - TAGGED_IN_PLACE, high = top - GRANULE;
    /* Only here is the extension known to hold no frames. */
    if (tag_of(sp) != SAFE_TAG || without_tag(sp) - floor >= TAGGED_IN_PLACE) return;
    while (high > without_tag(sp) && memory_tag(high) == 0) high -= settings.page_size;
    if (memory_tag(high) != BOTTOM_TAG) return;
    uintptr_t *size = size_record(high - GRANULE), wanted = __colorstack_soft_stack_limit();
    while (*size > MB(1) && !__colorstack_can_spare(*size, wanted)) {
        /* A signal's handler may come here too. */
        uint64_t signals = __colorstack_mask_signals(-1);
        uintptr_t before = *size, half = page_start(before / 2);
        bool shrinks = before > MB(1) && !short_call(SYS_mprotect, floor - half - GUARD_SIZE, GUARD_SIZE, PROT_NONE);
        if (shrinks) {
            unmap(floor - before - GUARD_SIZE, before - half);
            set_tag(with_tag(floor - half, BOTTOM_TAG)), *size = half;
        }
        __colorstack_mask_signals(signals);
        if (!shrinks) return;
    }
}

static void release(const struct stack *stack) {
    uintptr_t high = stack->high, extension = stack->borrowed - stack->low;
    if (__colorstack_lowers_limits) extension = *size_record(high), high += SIZE_RECORD;
    __colorstack_set_tags(stack->borrowed, high - stack->borrowed);
    if (extension) __colorstack_unmap_stack(stack->borrowed - extension, extension);
}

static bool prepare(struct stack *stack) {
    uintptr_t top = main_stack_top(), high = __colorstack_boundary(), floor = top - TAGGED_IN_PLACE;
    /* Only a module that is loaded as a library is entered on another stack. */
    if (top - high >= TAGGED_IN_PLACE) return false;
    /* This parts the arguments' pages from the mapping, which changes how far it may grow. */
    short_call(SYS_mprotect, top - settings.page_size, settings.page_size, STACK_ACCESS | PROT_GROWSDOWN);
    /* An emulator maps the whole stack at once, and its size need not be the limit. */
    bool is_mapped_below = !short_call(SYS_madvise, floor - settings.page_size, settings.page_size, MADV_NORMAL);
    uintptr_t borrowed = lowest_writable(high, is_mapped_below ? top - LARGEST_STACK : floor), low = borrowed;
    uintptr_t limit = __colorstack_stack_limit();
    if (borrowed == floor && limit > TAGGED_IN_PLACE) low = extend(floor, limit);
    if (short_call(SYS_mprotect, borrowed, top - borrowed, STACK_ACCESS))
        __colorstack_fail("colorstack: the stack cannot be tagged\n");
    __colorstack_set_tags(with_tag(borrowed, SAFE_TAG), high - borrowed);
    if (__colorstack_lowers_limits) {
        set_tag(with_tag(high - GRANULE, BOTTOM_TAG));
        high -= SIZE_RECORD;
        *size_record(high) = borrowed - low;
    }
    *stack = (struct stack){low, high, release, borrowed};
    return true;
}

static uintptr_t enter(const struct call *call) {
    struct stack stack;
    __colorstack_start();
    if (lacks_mte()) return make_in_place(call);
    return __colorstack_run(call, prepare, &stack);
}

static uintptr_t enter_main(uintptr_t count, uintptr_t arguments, uintptr_t environment, routine body) {
    return enter(&(struct call){body, {count, arguments, environment}, true});
}

static uintptr_t enter_constructor(uintptr_t count, uintptr_t arguments, uintptr_t environment, routine body) {
    return enter(&(struct call){body, {count, arguments, environment}, false});
}

/* A function's prologue data jumps to these with its body's address in x16. */
NAKED void __colorstack_enter_main(void) { __asm__("mov x3, x16\n b %0" : : "S"(enter_main)); }
NAKED void __colorstack_enter_constructor(void) { __asm__("mov x3, x16\n b %0" : : "S"(enter_constructor)); }
