# Outside code can be given the tag of the granule that marks the main stack's size. That must not move the stack's bottom.
cat >p.c <<'C'
#include <stdint.h>
#include <stdio.h>
#include <sys/resource.h>
enum { BOTTOM_TAG = 0xd, SAFE_TAG = 0xc, PAGE = 4096 };
extern void *__libc_stack_end;
static volatile union { uintptr_t number; long *pointer; } address;
static char text[32];

static unsigned tag_at(uintptr_t place) {
    __asm__ volatile(".arch_extension memtag\nldg %0, [%0]" : "+r"(place));
    return place >> 56 & 15;
}

int main(void) {
    volatile long safe[32768];
    for (int i = 0; i < 32768; i++) safe[i] = 7;
    uintptr_t sp, top = ((uintptr_t)__libc_stack_end & -PAGE) + PAGE, floor = top - (8 << 20), mark = top - 16;
    __asm__ volatile("mov %0, sp" : "=r"(sp));
    uintptr_t victim = ((sp << 8 >> 8) + (64 << 10)) & -PAGE;
    while (tag_at(mark) != BOTTOM_TAG) mark -= PAGE;
    address.number = mark | (uintptr_t)BOTTOM_TAG << 56;
    snprintf(text, sizeof text, "%ld", 2 * ((3UL << 56) - (victim - floor)));
    sscanf(text, "%ld", address.pointer);
    struct rlimit limit;
    getrlimit(RLIMIT_AS, &limit), setrlimit(RLIMIT_AS, &limit);
    puts(tag_at(victim) == SAFE_TAG && safe[0] == 7 ? "ok" : "breach");
}
C
$CC p.c -o p && $RUN ./p
