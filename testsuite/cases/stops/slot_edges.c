// One byte outside: a slot that a larger one shares, dynamic neighbours, scalars, a leaf's slot, and large buffers.
#include <alloca.h>
#include <sys/wait.h>
#include "dies.h"
static char *volatile escaped, *volatile other;
static volatile int size = 32, missed;

static NOINLINE void poke(int faulty, long offset) {
    int status;
    if (!faulty) return;
    if (!fork()) close(1), escaped[offset] = 0, _exit(1);
    missed |= wait(&status) < 0 || status;
}
#define EDGES(buffer, bytes) (escaped = (char *)(buffer), escaped[0] = 0, poke(faulty, -1), poke(faulty, bytes))

static NOINLINE void leaf(int faulty) {
    char buffer[16];
    escaped = buffer;
    escaped[15 + faulty] = 0;
}

static NOINLINE void shapes(int faulty) {
    { char large[256]; EDGES(large, 256); }
    { char small[64]; EDGES(small, 64); }
    char *first = alloca(size), *second = alloca(size), *empty = alloca(size - 32);
    EDGES(first, 32), EDGES(second, 32);
    escaped = empty, poke(faulty, 0);
    long a, b;
    char odd[1040], huge[8208];
    EDGES(&a, 16), EDGES(&b, 16), EDGES(odd, 1040), EDGES(huge, 8208);
}

static NOINLINE void sharers(int faulty) {
    { char larger[2000]; EDGES(larger, 2000); }
    { char sharing[512]; escaped = sharing, escaped[511] = 0, poke(faulty, 512); }
}

static NOINLINE void attempt(int faulty) {
    char mine[16];
    shapes(faulty), sharers(faulty);
    other = mine;
    if (!missed) leaf(faulty);
}
