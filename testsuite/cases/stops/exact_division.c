// A misaligned pointer difference counts as small, but for `exact` llc would multiply by an inverse.
// breaches: -O2
#define NO_LEGITIMATE_USE
#include "forge.h"
struct record { long fields[3]; };
static struct record *volatile records;
static volatile unsigned short offset = 8; static volatile unsigned skip;
static volatile union { uintptr_t number; volatile long *pointer; } counts;
static NOINLINE void count(void) {
    struct record *first = records, *found = (struct record *)((char *)first + offset + skip);
    counts.pointer[found - first] = value;
}
static NOINLINE void route(void) {
    counts.number = address.number - 8 * 0xaaaaaaaaaaaaaaab;
    count();
}
