// Forged pointers on their way to uninstrumented code, and back from it.
#include <pthread.h>
#include "routes.h"

struct pair { long *to; long what; };
struct single { long *to; };
void outside_store(long *to, long what);
void outside_store_pair(struct pair);
void outside_store_single(struct single, long what);
void outside_store_variadic(long what, ...);
void outside_store_result(long *(*source)(void), long what);
void outside_call(void (*callback)(char *), char *argument);
__asm__(".text\n"
        "outside_store: outside_store_pair: outside_store_single: str x1, [x0]; ret\n"
        "outside_store_variadic: str x0, [x1]; ret\n"
        "outside_store_result: stp x1, x30, [sp, -16]!; blr x0; ldp x1, x30, [sp], 16; str x1, [x0]; ret\n"
        "outside_call: mov x16, x0; mov x0, x1; br x16\n");

static void argument(void) { outside_store(address.pointer, value); }
static void in_pair(void) { outside_store_pair((struct pair){address.pointer, value}); }
static void in_single(void) { outside_store_single((struct single){address.pointer}, value); }
static void variadic(void) { outside_store_variadic(value, address.pointer); }
static void copied(void) { strcpy((char *)address.pointer, never ? "" : "*"); }
static void (*volatile hook)(long *, long) = outside_store;
static void indirect(void) { hook(address.pointer, value); }
__attribute__((weak)) void replaceable(long *to, long what) { *to = what; }
static void weak_callee(void) { replaceable(address.pointer, value); }

static long *forged(void) { return address.pointer; }
static void result(void) { outside_store_result(forged, value); }
static long *forwarded(void) { __attribute__((musttail)) return forged(); }
static void tail_result(void) { outside_store_result(forwarded, value); }

static void assembly_pointer(void) { __asm__ volatile("str %1, [%0]" ::"r"(address.pointer), "r"(value) : "memory"); }
static void assembly_integer(void) { __asm__ volatile("str %1, [%0]" ::"r"(address.number), "r"(value) : "memory"); }
static void assembly_modifier(void) { __asm__ volatile("str %1, %a0" ::"r"(address.number), "r"(value) : "memory"); }
static void assembly_register(void) {
    register uintptr_t to __asm__("x9") = address.number;
    __asm__ volatile("str %1, [x9]" ::"r"(to), "r"(value) : "memory");
}
static void assembly_tied_register(void) {
    register uintptr_t to __asm__("x9") = address.number;
    __asm__ volatile("str %1, [%0], #8" : "+r"(to) : "r"(value) : "memory");
}
static void assembly_output_register(void) {
    register uintptr_t out __asm__("x9");
    __asm__ volatile("STR %2, [X9]" : "=r"(out) : "0"(address.number), "r"(value) : "memory");
}
static void assembly_alternatives(void) {
    uintptr_t out;
    __asm__ volatile("str %1, [%0]" : "=r,r"(out) : "r,r"(value), "0,0"(address.number) : "memory");
}
static void assembly_commutative(void) {
    uintptr_t out;
    __asm__ volatile("str %3, [%0]" : "=r"(out) : "%0"(address.number), "r"(address.number), "r"(value) : "memory");
}
static void assembly_memory(void) { __asm__ volatile("str %1, %0" : "=Q"(*address.pointer) : "r"(value)); }
static void assembly_result(void) {
    long *to;
    __asm__ goto("mov %0, %1\n cbz %0, %l2" : "=r"(to) : "r"(address.number) : : null);
    *to = value;
null:;
}

static void library_result(void) {
    static pthread_key_t key;
    if (!key) pthread_key_create(&key, NULL);
    pthread_setspecific(key, (char *)address.pointer - (1L << 40));
    *(long *)((char *)pthread_getspecific(key) + (1L << 40)) = value;
}

/* Far from any stack, the value passes as a hash would. It must not come back trusted. */
static void far_store(char *base) { *(volatile long *)(base + distance) = value; }
static void callback(void) {
    distance = 1L << 40;
    outside_call(far_store, (char *)(address.number - distance));
}

int main(void) {
    static const struct route routes[] = {
        ROUTE(argument), ROUTE(in_pair), ROUTE(in_single), ROUTE(variadic), ROUTE(copied),
        ROUTE(indirect), ROUTE(weak_callee), ROUTE(result), ROUTE(tail_result), ROUTE(assembly_pointer),
        ROUTE(assembly_integer), ROUTE(assembly_memory), ROUTE(assembly_result), ROUTE(library_result), ROUTE(callback),
        ROUTE(assembly_modifier), ROUTE(assembly_register), ROUTE(assembly_tied_register),
        ROUTE(assembly_output_register), ROUTE(assembly_alternatives), ROUTE(assembly_commutative),
    };
    return try_routes(routes, sizeof routes / sizeof *routes);
}
