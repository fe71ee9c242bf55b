// Nothing is known of where one global lies relative to another.
static char first[8], second[8];

void chosen(int which) {
    volatile char buffer[4]; // expect: unsafe because out-of-bounds
    char *at = which ? first + 1 : second + 1;
    buffer[at - first] = 1;
}

void walked(void) {
    volatile char buffer[4]; // expect: unsafe because out-of-bounds
    for (char *at = first; at < second + 4; at++) buffer[at - first] = 1;
}

void equal(long index) {
    volatile char buffer[4]; // expect: unsafe because out-of-bounds
    if (first + index == second) buffer[index] = 1;
}

void within(long index) {
    volatile char buffer[4]; // expect: unsafe because out-of-bounds
    char *at = first + index;
    if (at >= second && at < second + 4) buffer[at - first] = 1;
}
