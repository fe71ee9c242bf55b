// Programs that look like ones with a proof, and lack one premise of it.
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static const unsigned char read_only[4] = {0, 1, 2, 3};
static __thread const unsigned char per_thread[4] = {0, 1, 2, 3};
static const unsigned char in_data[4] __attribute__((section(".data.table"))) = {0, 1, 2, 3};
__attribute__((weak)) const unsigned char replaceable[4] = {0, 1, 2, 3};

void tables(unsigned i) {
    char by_constant[4];    // expect: safe
    char past_table[4];     // expect: unsafe
    char by_thread_copy[4]; // expect: unsafe
    char by_writable[4];    // expect: unsafe
    char by_replaceable[4]; // expect: unsafe
    by_constant[read_only[i & 3]] = past_table[read_only[i & 7]] = 1;
    by_thread_copy[per_thread[i & 3]] = by_writable[in_data[i & 3]] = by_replaceable[replaceable[i & 3]] = 1;
}

unsigned char writable[4];

void leaving_a_table(long i) {
    char by_distance[4];   // expect: unsafe
    char by_comparison[4]; // expect: unsafe
    const unsigned char *table = read_only, *other = writable;
    by_distance[table[other - table]] = 1;
    if (table + i == other) by_comparison[table[i]] = 1;
}

void undefined_arithmetic(unsigned a, unsigned b, float real) {
    char by_remainder[8]; // expect: unsafe
    char by_shift[8];     // expect: unsafe
    char by_zeros[32];    // expect: unsafe
    char by_float[8];     // expect: unsafe
    char by_magnitude[8]; // expect: unsafe
    by_remainder[a % (b & 7)] = by_shift[(a & 7) << (b | 32)] = by_zeros[__builtin_clz(a)] = 1;
    if (real >= 8) return;
    by_float[(unsigned)real] = by_magnitude[abs((int)a) % 8] = 1;
}

__attribute__((naked)) static long in_assembly(void) { __asm__("mov x0, #4096\n ret"); }
static int narrow(void) { return 1; }
static void expects_two(char *p, long i) { p[i] = 1; }
static void expects_long(char *p, long i) { p[i] = 1; }

void odd_calls(void) {
    char by_naked[8];        // expect: unsafe
    char by_wider_result[8]; // expect: unsafe
    char too_few[8];         // expect: unsafe
    char too_narrow[8];      // expect: unsafe
    by_naked[in_assembly()] = by_wider_result[((long (*)(void))narrow)()] = 1;
    ((void (*)(char *))expects_two)(too_few);
    ((void (*)(char *, int))expects_long)(too_narrow, 1);
}

// The second return from `setjmp` finds what no path in the function's graph has stored.
static jmp_buf back;
static void jump(void) { longjmp(back, 1); }
void stale_test(unsigned long i) {
    char after_jump[8]; // expect: unsafe
    volatile unsigned long at = 0;
    if (setjmp(back)) { after_jump[at] = 1; return; }
    at = i;
    jump();
}

unsigned long next_index(void);
void test_from_an_earlier_turn(void) {
    char redefined[8]; // expect: unsafe
    for (int armed = 0;; armed = 1) {
        unsigned long i = next_index();
        if (armed) jump();
        if (i < 8 && setjmp(back)) { redefined[i] = 1; return; }
    }
}

void formats(const char *format, int precision, const char *text) {
    int counted;           // expect: safe
    short too_short;       // expect: unsafe
    char by_position[8];   // expect: unsafe
    char by_any_format[8]; // expect: unsafe
    char wide[8];          // expect: unsafe
    char no_room[8];       // expect: guarded|unsafe
    char no_width[8];      // expect: guarded|unsafe
    char shifted[2];       // expect: unsafe
    char unterminated[8];  // expect: guarded|unsafe
    printf("%n%n", &counted, (int *)&too_short);
    printf("%2$s%1$n", by_position, text);
    printf(format, by_any_format);
    sscanf(text, "%4ls", wide);
    sscanf(text, "%8s %[a-z]", no_room, no_width);
    printf("%f%n%p", text, 1.0, shifted);
    printf("%.*s", precision, unterminated);
}

void library(int file, size_t n, const char *text, FILE *stream) {
    char failed_read[8];  // expect: unsafe
    char would_print[8];  // expect: unsafe
    char product[8];      // expect: guarded|unsafe
    char appended[8];     // expect: guarded|unsafe
    char zone[8];         // expect: guarded|unsafe
    char line[8];         // expect: unsafe
    char past_match[8];   // expect: guarded|unsafe
    failed_read[read(file, failed_read, 7)] = 0;
    would_print[snprintf(would_print, 8, "%s", text)] = 0;
    fread(product, 1UL << 63, (n & 2) + 1, stream);
    strncat(appended, text, 7);
    char printed[8], *start = line;
    strftime(printed, sizeof printed, "%Z", &(struct tm){.tm_zone = zone});
    getline(&start, &n, stream);
    ((char *)memchr(past_match, 0, 8))[1] = 0;
}

void two_ways_in(long n, int skip) {
    char entered_late[8]; // expect: unsafe
    long i = n;
    if (skip) goto inside;
    for (i = 0; i < 8; i++) {
    inside:
        entered_late[i] = 1;
    }
}

void promised(unsigned long i, int which) {
    char by_unreachable[8]; // expect: unsafe
    char by_default[8];     // expect: unsafe
    if (i >= 8) __builtin_unreachable();
    by_unreachable[i] = 1;
    switch (which) {
    case 0: case 1: case 2: by_default[which] = 1; break;
    default: __builtin_unreachable();
    }
}

// The inner loop never ends, so its exit test bounds nothing.
void endless(void) {
    char overrun[16]; // expect: guarded|unsafe
    unsigned short i = 2;
    for (unsigned j = 0; j < 17; j++, i--)
        while (i >= j) overrun[i++] = 1;
}
