// Addresses of locals that pass through numbers, and come back.
#include "common.h"
struct arena { char *base; uintptr_t limit; long more[2]; };
struct range { char *begin, *end; };
union halves { char *pointer; uint32_t parts[2]; };
static volatile int zero;

static NOINLINE long offset_in(const struct arena *arena, const char *at) { return at - arena->base; }
static NOINLINE uint32_t low_half(const void *at) { return (uintptr_t)at; }
static NOINLINE char *beside(char *near, uint32_t low) { return near + (int32_t)(low - low_half(near)); }
static NOINLINE size_t size_of(const struct range *range) { return range->end - range->begin; }
static NOINLINE int lies_in(const struct range *range, const char *at) { return range->begin <= at && at < range->end; }
static NOINLINE void copy_halves(volatile union halves *to, const volatile union halves *from) {
    to->parts[0] = from->parts[0];
    to->parts[1] = from->parts[1];
}

static NOINLINE void from_null_base(void) {
    char buffer[16] = "a";
    struct arena arena = {0};
    CHECK(*(char *)((uintptr_t)arena.base + offset_in(&arena, buffer)) == 'a');
}

static NOINLINE void from_half(void) {
    char near[16] = "n", far[16] = "f";
    CHECK(*beside(near, low_half(far)) == 'f');
}

static NOINLINE void from_parts(void) {
    char buffer[16] = "p";
    union halves from = {buffer}, to;
    copy_halves(&to, &from);
    CHECK(*to.pointer == 'p');
}

static NOINLINE void measured(void) {
    char buffer[16] = "m", other[16] = "o";
    struct range range = {buffer, buffer + 9};
    CHECK(size_of(&range) == 9 && lies_in(&range, buffer + zero) && !lies_in(&range, other));
}

static NOINLINE void merged(void) {
    char buffer[16] = "xy";
    uintptr_t word = (uintptr_t)buffer, again = word;
    if (zero) again = word;
    CHECK(*(char *)(again + 1) == 'y');
}

int main(void) {
    from_null_base();
    from_half();
    from_parts();
    measured();
    merged();
    puts("ok");
}
