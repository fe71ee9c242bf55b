// A label's address stays a constant for assembly that needs one.
#include <stdio.h>

int main(void) {
    void *seen;
    __asm__ volatile("adr %0, %1" : "=r"(seen) : "S"(&&here));
here:
    __asm__ volatile(".pushsection .data\n.balign 8\n.quad %0\n.popsection" ::"i"(&&here));
    puts(seen == &&here ? "ok" : "another address");
}
