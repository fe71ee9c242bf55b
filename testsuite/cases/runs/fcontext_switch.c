// A context switch with Boost.Context's interface: a context is the stack pointer at which it was left.
#include "common.h"
struct transfer {
    void *from, *data;
};
struct transfer jump_fcontext(void *to, void *data);
__asm__(".text\n.globl jump_fcontext\n.type jump_fcontext, %function\njump_fcontext:\n"
        "stp x19, x20, [sp, -96]!; stp x21, x22, [sp, 16]; stp x23, x24, [sp, 32]\n"
        "stp x25, x26, [sp, 48]; stp x27, x28, [sp, 64]; stp x29, x30, [sp, 80]\n"
        "mov x9, sp; mov sp, x0; mov x0, x9\n"
        "ldp x21, x22, [sp, 16]; ldp x23, x24, [sp, 32]; ldp x25, x26, [sp, 48]\n"
        "ldp x27, x28, [sp, 64]; ldp x29, x30, [sp, 80]; ldp x19, x20, [sp], 96; ret");
static void *volatile home, *volatile away;
static __typeof__(jump_fcontext) *volatile through_pointer = jump_fcontext;

static void fiber(struct transfer in) {
    char mine[32];
    for (int round = 0;; round++) {
        home = in.from;
        snprintf(mine, sizeof mine, "%s+", (char *)in.data);
        in = round % 2 ? through_pointer(home, mine) : jump_fcontext(home, mine);
    }
}

int main(void) {
    void **stack = calloc(8192, sizeof *stack), **top = stack + 8192 - 12;
    top[11] = fiber, away = top;
    char text[32] = "a";
    for (int i = 0; i < 3; i++) {
        struct transfer back = jump_fcontext(away, text);
        away = back.from;
        strcpy(text, back.data);
    }
    CHECK(!strcmp(text, "a+++"));
    reuse_stack();
    puts("ok");
}
