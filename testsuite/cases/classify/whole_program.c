// In a whole program, a call through an unprotected pointer reaches any function of its signature.
#include <stdio.h>

static void clear(char *p, int n) { p[7] = (char)n; }
static void clear_more(char *p, int n) { p[15] = (char)n; }
static int count(const char *p) { return *p; }
static void (*volatile hook)(char *, int) = clear, (*volatile unused)(char *, int) = clear_more;
static int (*volatile reader)(const char *) = count, (*volatile from_library)(const char *) = puts;

int main(void) {
    char fits_all[16]; // expect: safe
    char fits_one[8];  // expect: unsafe because out-of-bounds
    char may_leave[8]; // expect: unsafe because indirect-call
    hook(fits_all, 0);
    hook(fits_one, 0);
    return reader(may_leave) + (unused == hook) + (reader == from_library);
}
