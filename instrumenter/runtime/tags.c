/* The routines that instrumented functions share for tagging. They keep the argument registers and use no stack. */
#include "runtime.h"

#ifdef ANALOGUE

NAKED void __colorstack_tag(void) {
    __asm__("   tbz x15, 4, 1f\n"
            "   str xzr, [x14], 16\n"
            "1: lsr x15, x15, 5\n"
            "   cbz x15, 3f\n"
            "2: str xzr, [x14, 16]\n"
            "   str xzr, [x14], 32\n"
            "   sub x15, x15, 1\n"
            "   cbnz x15, 2b\n"
            "3: ret");
}

/* The runtime retags memory that is still in use, where a store cannot stand in. */
void __colorstack_set_tags(uintptr_t start, uintptr_t size) { (void)start, (void)size; }

#else

/* Gives x15 bytes at x14 the tag of x14. Changes x14 to x17 and the flags. */
NAKED void __colorstack_tag(void) {
    __asm__(MEMTAG
            "   cmp x15, 4096\n"
            "   b.lo 3f\n"
            "   mrs x16, dczid_el0\n"
            "   tbnz x16, 4, 3f\n" /* DC GVA is forbidden. */
            "   mov x17, 4\n"
            "   lsl x16, x17, x16\n" /* Its block is at most 2 KB. */
            "   add x15, x14, x15\n"
            "   add x17, x14, x16\n"
            "1: st2g x14, [x14], 32\n"
            "   cmp x14, x17\n"
            "   b.lo 1b\n"
            "   neg x17, x16\n"
            "   and x14, x14, x17\n"
            "   and x17, x15, x17\n"
            "2: dc gva, x14\n"
            "   add x14, x14, x16\n"
            "   cmp x14, x17\n"
            "   b.lo 2b\n"
            "   sub x15, x15, x14\n"
            "3: tbz x15, 4, 4f\n"
            "   stg x14, [x14], 16\n"
            "4: tbz x15, 5, 5f\n"
            "   st2g x14, [x14], 32\n"
            "5: lsr x15, x15, 6\n"
            "   cbz x15, 7f\n"
            "6: st2g x14, [x14, 32]\n"
            "   st2g x14, [x14], 64\n"
            "   sub x15, x15, 1\n"
            "   cbnz x15, 6b\n"
            "7: ret");
}

void __colorstack_set_tags(uintptr_t start, uintptr_t size) {
    if (lacks_mte()) return;
    register uintptr_t x14 __asm__("x14") = start, x15 __asm__("x15") = size;
    __asm__ volatile("bl %2" : "+r"(x14), "+r"(x15) : "S"(__colorstack_tag) : "x16", "x17", "lr", "cc", "memory");
}

#endif
