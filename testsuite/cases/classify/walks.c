// Linear accesses in shapes other than one counted loop.
long next(void);

void cursors(const char *keep, long n) {
    char packed[32];     // expect: guarded because linear-access
    char moves_alone[32]; // expect: unsafe
    long used = 0, skipped = 0;
    for (long i = 0; i < n; i++) {
        if (keep[i]) packed[used++] = 1;
        if (keep[i] == 1) moves_alone[skipped] = 1;
        if (keep[i]) skipped++;
    }
}

void strides(long n) {
    char every_granule[64]; // expect: guarded
    char unrolled[64];      // expect: guarded
    char with_a_hole[64];   // expect: unsafe
    for (long i = 0; i < n; i += 16) every_granule[i] = 1;
    for (long i = 0; i < n; i += 32) unrolled[i] = unrolled[i + 16] = with_a_hole[i] = with_a_hole[i + 8] = 1;
}

void remainders(unsigned long n) {
    char resumed[64];     // expect: guarded
    char after_a_gap[64]; // expect: unsafe
    char after_break[64]; // expect: unsafe
    char never_run[64];   // expect: unsafe
    unsigned long whole = n & -4ul, i = 0;
    if (!whole) return;
    do resumed[i] = after_a_gap[i] = 1;
    while ((i += 4) != whole);
    for (i = whole; i < n; i++) resumed[i] = 1;
    for (i = whole + 64; i < n; i++) after_a_gap[i] = 1;
    i = 0;
    do after_break[i] = 1;
    while ((i += 4) != whole && next());
    for (i = whole; i < n; i++) after_break[i] = 1;
    if (next())
        for (i = 0; i != whole; i += 4) never_run[i] = 1;
    for (i = whole; i < n; i++) never_run[i] = 1;
}

void starts(long n) {
    char last_byte[32];  // expect: guarded
    char past_end[32];   // expect: unsafe
    char far_ahead[32];  // expect: unsafe
    for (long i = 31; i < n; i++) last_byte[i] = past_end[i + 1] = 1;
    for (long i = 0; i < n; i++) far_ahead[i] = far_ahead[i + 100];
}
