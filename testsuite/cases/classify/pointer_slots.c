// Which bytes of an allocation hold pointers, and what else may be written there.
#include <stdint.h>
#include <string.h>

struct record { int *pointer; char text[16]; };
struct pair { int *pointer; long count; };
static int follow(struct record *it) { return *it->pointer; }
static int by_value(struct pair it) { return it.pointer[1]; }

int fields(unsigned i) {
    int held = 0;          // expect: safe
    int lost = 0;          // expect: unsafe because stored-in-unsafe
    struct record apart;   // expect: safe pointer-safe
    struct record overlap; // expect: safe pointer-unsafe
    apart.pointer = &held;
    overlap.pointer = &lost;
    apart.text[i & 15] = ((char *)&overlap)[7 + (i & 15)] = 1;
    return follow(&apart) + follow(&overlap);
}

int arrays(unsigned i, unsigned j) {
    int held = 0;             // expect: safe
    struct record many[4];    // expect: safe pointer-safe
    struct record spilled[4]; // expect: safe pointer-unsafe
    many[i & 3].pointer = &held;
    many[j & 3].text[i & 15] = 1;
    ((char *)spilled[j & 1].text)[i & 31] = 1;
    return follow(&many[j & 3]) + follow(&spilled[i & 3]);
}

int copies(void) {
    int whole = 0;          // expect: safe
    int halved = 0;         // expect: unsafe
    struct record from, to; // expect: safe pointer-safe
    struct record source;
    struct record torn;     // expect: safe pointer-unsafe
    from.pointer = &whole;
    source.pointer = &halved;
    memcpy(&to, &from, sizeof to);
    memcpy(&torn, &source, 4);
    return follow(&to) + follow(&torn);
}

int in_registers(void) {
    int two[2] = {0}; // expect: safe
    int one[1] = {0}; // expect: unsafe because out-of-bounds
    return by_value((struct pair){two, 2}) + by_value((struct pair){one, 1});
}

int as_integers(uintptr_t offset) {
    char round_trip[8]; // expect: safe
    char computed[8];   // expect: unsafe because address-as-integer
    *(char *)(uintptr_t)round_trip = 1;
    *(char *)((uintptr_t)computed ^ offset) = 1;
    return round_trip[0] + computed[0];
}
