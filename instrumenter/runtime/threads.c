/* Protecting the stack of a thread that the module starts. */
#include "runtime.h"
#include <errno.h>
#include <pthread.h>
#include <threads.h>

/* Holds the stack pointer's longest step, and the signal frame that the kernel then tries to write below it. */
#define SMALLEST_GUARD KB(8)

/* Lives in a page of its own on the way to the new thread, because malloc may be the program's. */
struct order {
    struct call call;
    bool has_own_stack;
};

static void release_separate(const struct stack *stack) {
    __colorstack_unmap_stack(stack->low, stack->high - stack->low);
}

/* For a thread whose own stack cannot be protected. */
static bool prepare_separate(struct stack *stack) {
    uintptr_t size = smaller(stack->high - stack->low + GUARD_SIZE, LARGEST_STACK), low = __colorstack_map_stack(size);
    if (!low) __colorstack_fail("colorstack: no memory for a protected stack\n");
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
    if (map(stack->borrowed, stack->high - stack->borrowed, PROT_READ | PROT_WRITE, MAP_FIXED | MAP_STACK) < 0)
        release_in_place(stack);
}

/* Nothing else uses the pages of a stack that the C library made, so they can be replaced. */
static bool prepare_replaced(struct stack *stack) {
    if (!__colorstack_is_in_window(stack->low, stack->high) || !make_guard(stack)) return prepare_separate(stack);
    __colorstack_fill(stack->low, stack->high, settings.pattern);
    stack->release = release_replaced;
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
    if (HAS_MTE && memory_tag(stack->low) != SAFE_TAG) __colorstack_fill(stack->low, stack->high, 0);
    stack->release = release_in_place;
    return true;
}

static uintptr_t run(const struct order *order) {
    pthread_attr_t attributes;
    void *start = NULL;
    size_t size = 0, guard = 0;
    __colorstack_start();
    if (lacks_mte()) return make_in_place(&order->call);
    __colorstack_require_mte();
    if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &start, &size), pthread_attr_getguardsize(&attributes, &guard);
        pthread_attr_destroy(&attributes);
    }
    uintptr_t bottom = page_start((uintptr_t)start + settings.page_size - 1);
    bool has_guard = guard && !order->has_own_stack;
    uintptr_t low = has_guard ? bottom : page_start(bottom + SMALLEST_GUARD + settings.page_size - 1);
    struct stack stack = {low, __colorstack_boundary(), NULL, bottom};
    if (stack.high - stack.low - 1 < size)
        return __colorstack_run(&order->call, order->has_own_stack ? prepare_supplied : prepare_replaced, &stack);
    stack.low = stack.high - (size ? page_start(size) : __colorstack_stack_limit());
    return __colorstack_run(&order->call, prepare_separate, &stack);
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
