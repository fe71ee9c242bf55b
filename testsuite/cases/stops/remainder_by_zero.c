// A hash table has no buckets. hash % 0 is the hash, but llc could take it to be small and drop the mask.
#include "forge.h"
static volatile unsigned buckets;
static volatile unsigned long hash;
static long *volatile seen;
static NOINLINE void route(void) {
    long table[16];
    seen = table;
    hash = (address.number - (uintptr_t)seen) / sizeof(long);
    table[hash % buckets] = value;
    __asm__ volatile("" ::: "memory");
}
