// The optimiser splits each loop into a wide one and remainders.
// levels: -O2
#define APART __attribute__((noinline))
APART static long look(volatile void *bytes) { return *(volatile char *)bytes; }

long copies(const char *bytes, const int *words, int n, long first) {
    char large[5000]; // expect: guarded
    char small[12];   // expect: guarded
    int wide[40];     // expect: guarded
    char late[64];    // expect: unsafe
    for (int i = 0; i < n; i++) large[i] = bytes[i] + 2;
    for (int i = 0; i < n; i++) small[i] = bytes[i] ^ 1;
    for (int i = 0; i < n; i++) wide[i] = words[i] + 1;
    for (long i = first; i < n; i++) late[i] = bytes[i] ^ 1;
    return look(large) + look(small) + look(wide) + look(late);
}
