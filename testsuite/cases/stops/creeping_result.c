// A library call returns a plain argument untouched, round after round, beside a protected one.
#define _GNU_SOURCE
#define NO_LEGITIMATE_USE
#include "forge.h"
typedef struct { char text[4096]; } page;
static volatile int stride = 1 << 30;
static volatile long rounds;
static volatile size_t length;

static NOINLINE char *next(char *from, int pages, size_t size) {
    char name[8] = "abc";
    name[1] = (char)value;
    return memmem((page *)from + pages, 0, name, size & 7);
}

static NOINLINE void fill(char *at, int pages, long count, size_t size) {
    while (count--) at = next(at, pages, size);
    *(volatile long *)at = value;
}

static NOINLINE void route(void) {
    long local[2];
    fill((char *)local, 0, rounds, 4);
    rounds = 5L << 14; // The tag rises by 5 in all.
    fill((char *)address.pointer, stride, rounds, length);
}
