// What glibc 2.38 to 2.41 added is the C library too, so this is a whole program.
#include <stddef.h>
int __isoc23_sscanf(const char *, const char *, ...);
long __isoc23_strtoimax(const char *, char **, int), __isoc23_wcstol(const wchar_t *, wchar_t **, int);
size_t __strlcpy_chk(char *, const char *, size_t, size_t), __strlcat_chk(char *, const char *, size_t, size_t);
size_t wcslcpy(wchar_t *, const wchar_t *, size_t);
int sched_getattr(int, void *, unsigned, unsigned), pidfd_getpid(int);
unsigned stdc_count_ones_ul(unsigned long);
double sinpi(double), log2p1(double);

static void clear(char *p, int n) { p[7] = (char)n; }
static void (*volatile hook)(char *, int) = clear;

int main(int count, char **words) {
    char whole_program[8]; // expect: safe
    char fits[8];          // expect: safe
    char too_short[8];     // expect: unsafe because out-of-bounds
    char binary[8];        // expect: unsafe
    char digits[8] = "12"; // expect: guarded
    char copied[16];       // expect: safe
    char appended[8] = ""; // expect: unsafe because out-of-bounds
    char attributes[56];   // expect: safe
    hook(whole_program, 0);
    __isoc23_sscanf(*words, "%7s %8s", fits, too_short);
    __isoc23_sscanf(*words, "%b", binary);
    __strlcpy_chk(copied, *words, sizeof copied, sizeof copied);
    __strlcat_chk(appended, *words, 9, -1);
    sched_getattr(0, attributes, sizeof attributes, 0);
    return __isoc23_strtoimax(digits, NULL, 0) + __isoc23_wcstol(L"1", NULL, 0) + wcslcpy(NULL, L"", 0) +
           pidfd_getpid(count) + stdc_count_ones_ul(count) + (int)sinpi(log2p1(count));
}
