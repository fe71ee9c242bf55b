/* Protecting the stack of a thread that the module starts. */
#include "runtime.h"
#include <pthread.h>
#include <threads.h>

/* Holds the stack pointer's longest step, and the signal frame that the kernel then tries to write below it. */
#define SMALLEST_GUARD KB(8)

/* Lives in a page of its own on the way to the new thread, because malloc may be the program's. */
struct order {
    struct call call;
    bool has_own_stack;
};

/* The memory that the C library has given a thread, or was given for it. */
struct block {
    uintptr_t start, size, guard; /* The guard is its lowest part. */
};

/* pthread_getattr_np allocates, which gives the thread an arena of 64 MB, and it asks for the thread's affinity, which
 * a sandbox may forbid. So the three words that it reads are sought in the control block first, from the end, since
 * only they can describe memory that holds both this frame and that control block. */
static struct block own_block(void) {
    uintptr_t sp = stack_pointer(), end = (uintptr_t)__builtin_thread_pointer(), self = pthread_self();
    for (uintptr_t at = end - sizeof(struct block); at - self < SMALLEST_PAGE; at -= sizeof(uintptr_t)) {
        struct block block = *(const struct block *)at;
        bool holds_both = sp - block.start < block.size && end - block.start < block.size;
        if (holds_both && block.start && block.size <= LARGEST_STACK && block.guard < sp - block.start) return block;
    }
    pthread_attr_t attributes;
    void *low = NULL;
    size_t size = 0, guard = 0;
    if (pthread_getattr_np(self, &attributes) == 0) {
        pthread_attr_getstack(&attributes, &low, &size), pthread_attr_getguardsize(&attributes, &guard);
        pthread_attr_destroy(&attributes);
    }
    return (struct block){(uintptr_t)low - guard, size + guard, guard};
}

static _Noreturn void fail_for_memory(void) { __colorstack_fail("colorstack: no memory for a protected stack\n"); }

static void release_separate(const struct stack *stack) {
    __colorstack_unmap_stack(stack->low, stack->high - stack->low);
}

/* For a thread whose own stack cannot be protected. */
static bool prepare_separate(struct stack *stack) {
    uintptr_t size = smaller(stack->high - stack->low + GUARD_SIZE, LARGEST_STACK), low = __colorstack_map_stack(size);
    if (!low) fail_for_memory();
    *stack = (struct stack){low, low + size, release_separate, low};
    return true;
}

/* No tag stops an overflow, since accesses through the stack pointer itself are not checked. So the memory from
 * `borrowed` to `low` becomes a guard, which no frame steps over because each touches all its pages. */
static bool make_guard(const struct stack *stack) {
    uintptr_t size = stack->low - stack->borrowed;
    /* qemu-user refuses an empty range. */
    return stack->low < stack->high && (!size || !short_call(SYS_mprotect, stack->borrowed, size, PROT_NONE));
}

static void release_in_place(const struct stack *stack) {
    short_call(SYS_mprotect, stack->borrowed, stack->low - stack->borrowed, STACK_ACCESS);
    __colorstack_set_tags(stack->low, stack->high - stack->low);
}

static void release_replaced(const struct stack *stack) {
    /* With the C library's own flags, it joins the rest of the block again. */
    enum { FLAGS = MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK | MAP_FIXED };
    if (system_call(SYS_mmap, stack->borrowed, stack->high - stack->borrowed, PROT_READ | PROT_WRITE, FLAGS, -1) < 0)
        release_in_place(stack);
}

/* Nothing else uses the pages of a stack that the C library made, so they can be replaced. */
static bool prepare_replaced(struct stack *stack) {
    if (!__colorstack_is_in_window(stack->low, stack->high) || !make_guard(stack)) return prepare_separate(stack);
    stack->release = release_replaced;
    if (__colorstack_copy_pattern(stack->low, stack->high)) return true;
    /* Changed in place, the memory keeps its lock. The thread-local variables above it stay unchecked. */
    if (!short_call(SYS_mprotect, stack->low, stack->high - stack->low, STACK_ACCESS))
        __colorstack_set_tags(with_tag(stack->low, SAFE_TAG), stack->high - stack->low);
    else if (!__colorstack_map_tagged(stack->low, stack->high)) fail_for_memory();
    return true;
}

/* The program's own memory keeps its contents, and any guard page that it has put at the bottom. */
static bool prepare_supplied(struct stack *stack) {
    uintptr_t low = stack->high;
    while (low > stack->borrowed && __colorstack_is_readable(low - GRANULE)) low -= settings.page_size;
    if (low > stack->borrowed) stack->low = stack->borrowed = low;
    if (!__colorstack_is_in_window(low, stack->high) || short_call(SYS_mprotect, low, stack->high - low, STACK_ACCESS) ||
        !make_guard(stack))
        return prepare_separate(stack);
    __colorstack_set_tags(with_tag(stack->low, SAFE_TAG), stack->high - stack->low);
    /* An emulator accepts PROT_MTE on the executable's data, and ignores it. */
    if (HAS_MTE && memory_tag(stack->low) != SAFE_TAG && !__colorstack_map_tagged(stack->low, stack->high))
        fail_for_memory();
    stack->release = release_in_place;
    return true;
}

static uintptr_t run(const struct order *order) {
    __colorstack_start();
    if (lacks_mte()) return make_in_place(&order->call);
    __colorstack_require_mte();
    struct block block = own_block();
    uintptr_t size = block.size - block.guard, bottom = page_start(block.start + block.guard + settings.page_size - 1);
    bool has_guard = block.guard && !order->has_own_stack;
    uintptr_t low = has_guard ? bottom : page_start(bottom + SMALLEST_GUARD + settings.page_size - 1);
    struct stack *stack = &(struct stack){low, __colorstack_boundary(), NULL, bottom};
    if (stack->high - low - 1 < size)
        return __colorstack_run(&order->call, order->has_own_stack ? prepare_supplied : prepare_replaced, stack);
    stack->low = stack->high - (size ? page_start(size) : __colorstack_stack_limit());
    return __colorstack_run(&order->call, prepare_separate, stack);
}

static uintptr_t begin(const struct order *sent) {
    struct order order = {{sent->call.body, {sent->call.arguments[0], 0, 0}, false}, sent->has_own_stack};
    unmap((uintptr_t)sent, sizeof order);
    return run(&order);
}

static void *begin_posix(void *order) { return (void *)begin(order); }
static int begin_c11(void *order) { return (int)begin(order); }

static struct order *send(void *body, void *argument) {
    long page = map(0, sizeof(struct order), PROT_READ | PROT_WRITE, 0);
    if (page < 0) return NULL;
    struct order *order = (struct order *)page;
    order->call.body = (routine)body, order->call.arguments[0] = (uintptr_t)argument;
    return order;
}

static bool stays_plain(void) { return lacks_mte() && settings.page_size; }

int __colorstack_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *body, void *argument) {
    if (stays_plain()) return pthread_create(thread, attributes, (void *(*)(void *))body, argument);
    struct order *order = send(body, argument);
    if (!order) return EAGAIN;
    void *start = NULL;
    size_t size = 0;
    if (attributes) pthread_attr_getstack(attributes, &start, &size);
    /* The C library keeps the stack's end, which is null unless the caller has set it. */
    order->has_own_stack = start && (uintptr_t)start + size != 0;
    int error = pthread_create(thread, attributes, begin_posix, order);
    if (error) unmap((uintptr_t)order, sizeof *order);
    return error;
}

int __colorstack_thrd_create(thrd_t *thread, void *body, void *argument) {
    if (stays_plain()) return thrd_create(thread, (thrd_start_t)body, argument);
    struct order *order = send(body, argument);
    if (!order) return thrd_nomem;
    int status = thrd_create(thread, begin_c11, order);
    if (status != thrd_success) unmap((uintptr_t)order, sizeof *order);
    return status;
}

static uintptr_t enter(uintptr_t argument, routine body) {
    struct order order = {{body, {argument, 0, 0}, false}, false};
    return run(&order);
}

/* The prologue data of a std::thread's first function jumps here with its body's address in x16. */
NAKED void __colorstack_enter_thread(void) { __asm__("mov x1, x16\n b %0" : : "S"(enter)); }
