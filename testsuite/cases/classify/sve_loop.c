// cflags: -march=armv9-a
// levels: -O2
__attribute__((noinline)) static void bump(volatile int *number) { ++*number; }

int scalable(const int *from, int n, long at) {
    int counter = 0; // expect: safe
    int indexed[64]; // expect: unsafe
    for (int i = 0; i < n; i++) indexed[i] = from[i] * 3 + 7;
    bump(&counter);
    return indexed[at] + counter;
}
