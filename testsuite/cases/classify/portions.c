// Loops that fill a buffer piece by piece.
// levels: -O0 ssa -O2
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#define APART __attribute__((noinline))

int by_count(int file, FILE *stream) {
    char exact[64];     // expect: safe
    char unchecked[64]; // expect: unsafe
    char too_much[64];  // expect: unsafe
    size_t used = 0;
    for (ssize_t got; (got = read(file, exact + used, sizeof exact - used)) > 0;) used += got;
    used = 0;
    for (ssize_t got; (got = read(file, unchecked + used, sizeof unchecked - used)) != 0;) used += got;
    used = 0;
    for (size_t got; (got = fread(too_much + used, 1, sizeof too_much - used, stream));) used += got + 1;
    return exact[0] + unchecked[0] + too_much[0];
}

APART static void read_all(int file, char *at, size_t left) {
    for (ssize_t got; left;) {
        got = read(file, at, left);
        if (got <= 0) break;
        at += got, left -= got;
    }
}

APART static void read_too_far(int file, char *at, size_t left) {
    for (ssize_t got; left;) {
        got = read(file, at, left);
        if (got <= 0) break;
        at += got + 1, left -= got;
    }
}

APART static void read_past_errors(int file, char *at, size_t left) {
    for (ssize_t got; left;) {
        got = read(file, at, left);
        if (got == 0) break;
        at += got, left -= got;
    }
}

int by_pointer(int file) {
    char whole[32];      // expect: safe
    char one_short[31];  // expect: unsafe
    char drifting[32];   // expect: unsafe
    char backing_up[32]; // expect: unsafe
    read_all(file, whole, 32);
    read_all(file, one_short, 32);
    read_too_far(file, drifting, 32);
    read_past_errors(file, backing_up, 32);
    return whole[0] + one_short[0] + drifting[0] + backing_up[0];
}
