// A program with one of everything that the instrumenter protects. The mutation tests take each protection away.
#include <stdio.h>
#include <string.h>

#define SEPARATE __attribute__((noinline))

struct node {
    struct node *next;
    long value;
};

void keep(void *);
struct node *volatile anywhere;
volatile long number;

SEPARATE static void fill(long *cells, long count) {
    for (long i = 0; i < count; i++) cells[i] = number;
}

SEPARATE static void walk(long *cells, long count) {
    for (long i = 0; i < count; i++) cells[i] = 77;
}

SEPARATE static void mark(long **cell, long index) { (*cell)[index & 1] = number; }

SEPARATE static void follow(void) {
    for (struct node *node = anywhere; node; node = node->next) node->value = 1;
    anywhere[number].value = 2;
    memset(anywhere, 0, number);
    walk(&anywhere->value, number);
    keep(anywhere);
}

SEPARATE static long guarded(void) {
    long cells[6];
    fill(cells, number);
    return cells[0];
}

SEPARATE static long trusted(void) {
    long pair[2] = {0}, *own = pair, *foreign = &anywhere->value;
    mark(&own, number);
    mark(&foreign, number);
    return pair[1];
}

SEPARATE static int escaping(void) {
    char small[20], large[400];
    keep(small);
    keep(large);
    return small[1];
}

SEPARATE static void dynamic(void) {
    for (long round = 0; round < number; round++) {
        char text[number];
        keep(text);
    }
    keep(__builtin_alloca(number));
}

int main(void) {
    follow();
    dynamic();
    return printf("%ld\n", guarded() + trusted() + escaping());
}
