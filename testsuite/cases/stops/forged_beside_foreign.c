// Functions that get structs from uninstrumented frames also get forged ones: in registers, by copy, and as a result.
#define OWN_MAIN
#include "forge.h"
struct pair { long *to; long what; };
struct large { long *to; long more[3]; };
void with_pair(void (*)(struct pair));
void with_large(void (*)(const struct large *));
struct pair fetch(struct pair, const volatile void *from);
__asm__(".text\nwith_pair: stp x29, x30, [sp, -32]!; mov x9, x0; add x0, sp, 16; blr x9; ldp x29, x30, [sp], 32; ret\n"
        "with_large: stp x29, x30, [sp, -64]!; add x9, sp, 48; str x9, [sp, 16]; mov x9, x0; add x0, sp, 16\n"
        "blr x9; ldp x29, x30, [sp], 64; ret\n"
        "fetch: ldr x0, [x2]; ret");
static struct pair *volatile kept_pair;
static struct large *volatile kept_large;
static volatile int uses_kept;

static NOINLINE void put(struct pair it) { *(volatile long *)it.to = value; }
static NOINLINE void put_large(struct large it) { *(volatile long *)it.to = value; }
static void on_pair(struct pair given) { put(uses_kept ? *kept_pair : given); }
static void on_large(const struct large *given) { put_large(*(uses_kept ? kept_large : given)); }
static void on_fetched(struct pair given) { put(fetch(given, &address)); }

static void (*const routes[])(struct pair) = {on_pair, on_fetched};
static int chosen;
static NOINLINE void route(void) {
    uses_kept = 0;
    with_pair(on_pair);
    with_large(on_large);
    kept_pair = malloc(sizeof *kept_pair), kept_large = malloc(sizeof *kept_large);
    uses_kept = 1, kept_pair->to = kept_large->to = address.pointer;
    if (chosen < 2) with_pair(routes[chosen]);
    else with_large(on_large);
}

int main(void) {
    for (chosen = 0; chosen < 3; chosen++) {
        long *heap = calloc(1, sizeof *heap);
        if (!lands((uintptr_t)heap, 0, heap)) return printf("route %d fails on heap memory\n", chosen), 1;
        for (unsigned tag = 0; tag < 16; tag++)
            if (reaches_frame(tag)) return printf("breach of route %d with tag %u\n", chosen, tag), 1;
    }
    puts("ok");
}
