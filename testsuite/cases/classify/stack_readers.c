// No guard stops a load that may read any stack, and no tag vouches for a pointer that it finds.
// analyzer: --reads-stack=through_one --reads-stack=through_either
#define READER __attribute__((noinline, annotate("colorstack.reads-stack")))

static __attribute__((noinline)) long checked(const volatile long *words, long count) {
    long sum = 0;
    for (long i = 0; i < count; i++) sum += words[i];
    return sum;
}

static READER long unchecked(const volatile long *words, long count) {
    long sum = 0;
    for (long i = 0; i < count; i++) sum += words[i];
    return sum;
}

long scans(long count) {
    long stopped[4] = {0};   // expect: guarded
    long unstopped[4] = {0}; // expect: unsafe
    long inside[4] = {0};    // expect: safe
    return checked(stopped, count) + unchecked(unstopped, count) + unchecked(inside, 4);
}

static long **anywhere;
static __attribute__((noinline)) void through_one(long **holder) { **holder = 1; }
static __attribute__((noinline)) void through_either(long **holder) { **holder = 1; }

long follows(void) {
    long trusted = 0; // expect: safe
    long mixed = 0;   // expect: unsafe
    long *first = &trusted, *second = &mixed;
    through_one(&first);
    through_either(&second);
    through_either(*(long **volatile *)&anywhere);
    return trusted + mixed;
}
