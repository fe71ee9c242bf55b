// One function for each way in which a verdict can be false. `tests/oracle.rs` falsifies the variable that it is
// named after. Every function is given 7.
#include <setjmp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct span { char *start; long length; };
static char *volatile published_at;

static void off_by_one(long n) { char by_one[7]; by_one[n] = 1; }
static void wild_offset(long n) { char far_away[8]; far_away[n << 56] = 1; }

static void fill(struct span span) { span.start[span.length] = 1; }
static void copies(long n) {
    char through_copies[8];
    struct span first = {through_copies, n << 20}, second;
    memcpy(&second, &first, sizeof first);
    fill(second);
}

static void round_trip(long n) { char through_integer[8]; *(char *)((uintptr_t)through_integer + (n << 20)) = 1; }
static void library(long n) { char by_library[8]; strcpy(by_library, &"0123456789abcde"[n]); }
static void format(long n) { char by_format[3]; snprintf(NULL, 0, "%*ld%n", 2, n, (int *)by_format); }

static void scope(long n) {
    char outer[8] = {0}, *p = outer;
    { char past_scope[8]; p = past_scope; }
    p[n & 7] = 1;
}

static char *leak(void) { char past_frame[8], *p = past_frame; return p; }
static void frame(long n) { leak()[n & 7] = 1; }

static void jump_out(jmp_buf back) { char past_jump[8]; published_at = past_jump; longjmp(back, 1); }
static void jump(long n) {
    jmp_buf back;
    if (!setjmp(back)) jump_out(back);
    published_at[n & 7] = 1;
}

static void leap(long n) { char leaping[16]; for (long i = 0; i < n; i++) leaping[i * n * n] = 1; }
static void publish(long n) { char published[8]; published_at = published; published_at[n & 7] = 1; }

static void take_apart(long n) {
    char taken_apart[8], *from = taken_apart, *to;
    for (size_t i = 0; i < sizeof to; i++) ((char *)&to)[i] = ((char *)&from)[i];
    to[n & 7] = 1;
}

static void scribble(long n) {
    struct span scribbled = {published_at, 0};
    ((char *)&scribbled)[n & 7] = 1;
    published_at = scribbled.start;
}

static void pun(long n) {
    union { char *pointer; long number; } punned = {.number = n};
    published_at = punned.pointer;
}

static void mask(long n) { char masked[16]; masked[n & 7] = 1; }

static void set_if(char **slot, char *to, long wanted) { if (wanted) *slot = to; }
static void leave_unset(long n) {
    char target, *unset;
    set_if(&unset, &target, n != 7);
    if (unset) *unset = 1;
}

static void write_through(char **slot) { **slot = 1; }
static void rely(long n) { char target[8], *relied_on = target + (n & 7); write_through(&relied_on); }

static void linear(long n) { char walked[16]; for (long i = 0; i < n * n; i++) walked[i] = 1; }
static void harmless(long n) { char digits[8]; snprintf(digits, sizeof digits, "%ld", n * 6); puts(digits); }

int main(int argc, char **argv) {
    static void (*const cases[])(long) = {
        off_by_one, wild_offset, copies,   round_trip, library, format,      scope, frame,  jump,     leap,
        publish,    take_apart,  scribble, pun,        mask,    leave_unset, rely,  linear, harmless,
    };
    if (argc > 2) cases[atoi(argv[1])](atol(argv[2]));
}
