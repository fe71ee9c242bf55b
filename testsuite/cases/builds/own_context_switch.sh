# A user's model describes a switch that takes the other side's stack pointer as a number.
cat >switch.s <<'S'
.globl swap
.type swap, %function
swap:
    stp x19, x20, [sp, -96]!; stp x21, x22, [sp, 16]; stp x23, x24, [sp, 32]
    stp x25, x26, [sp, 48]; stp x27, x28, [sp, 64]; stp x29, x30, [sp, 80]
    mov x9, sp; str x9, [x0]; mov sp, x1
    ldp x21, x22, [sp, 16]; ldp x23, x24, [sp, 32]; ldp x25, x26, [sp, 48]
    ldp x27, x28, [sp, 64]; ldp x29, x30, [sp, 80]; ldp x19, x20, [sp], 96; ret
.section .note.GNU-stack, "", %progbits
S
cat >main.c <<'C'
#include <stdint.h>
#include <stdio.h>
void swap(uintptr_t *saved, uintptr_t next);
static uintptr_t home, away, count;
static void fiber(void) {
    for (;;) count++, swap(&away, home);
}
int main(void) {
    _Alignas(16) uintptr_t stack[4096];
    char text[32];
    stack[4095] = (uintptr_t)fiber, away = (uintptr_t)&stack[4096 - 12];
    for (int i = 0; i < 3; i++) swap(&home, away), snprintf(text, sizeof text, "%d", (int)count);
    puts(*text == '3' ? "ok" : text);
}
C
echo 'swap(saved, next): resumes next' >switch.models
$CC main.c switch.s --colorstack-models=switch.models -o main
$RUN ./main
