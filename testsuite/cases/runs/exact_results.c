// In an open module, exported functions return a local's address in a struct, and a number that looks like one.
#include "common.h"
void outside(void);
__asm__(".text\noutside: ret");
struct span { char *start; long length; };
NOINLINE struct span whole(char *start, long length) { return (struct span){start, length}; }
NOINLINE uint64_t mixed(uint64_t number) { return number ^ 0x0c00000000000000; }
int main(void) {
    char buffer[8] = "abc";
    uint64_t frame;
    outside();
    __asm__ volatile("mov %0, sp" : "=r"(frame));
    frame = frame << 8 >> 8;
    struct span it = whole(buffer, 8);
    it.start[1] = 'x';
    puts(buffer[1] == 'x' && mixed(frame) - frame == 0x0c00000000000000 ? "ok" : "no");
}
