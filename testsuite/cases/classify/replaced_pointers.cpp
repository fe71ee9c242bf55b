// By many routes, a local's pointer comes to lead to an overflowing callback, or outside the stack.
// levels: -O0 ssa -O2
#include <string.h>
#include <stdio.h>
#include <stdlib.h>
#define NOINLINE __attribute__((noinline))

struct base { virtual void put(char *to, long at) { to[0] = 1; } long x[3]; };
struct bad : base { void put(char *to, long at) override { to[at] = 1; } };
struct box { base *it; long more[3]; };
static NOINLINE void use(const box &b, char *to, long at) { b.it->put(to, at); }
static NOINLINE void viacopy(const box &given, long at) {
    box copy = given;
    char a[16]; // expect: unsafe
    use(copy, a, at);
}

void top(long at) { bad b; box x{&b}; viacopy(x, at); }

typedef void (*fn)(char *, long);
static NOINLINE void ok(char *to, long) { *(volatile char *)to = 1; }
static NOINLINE void over(char *to, long at) { to[at] = 1; }
struct ops { fn f; long m[3]; };
static NOINLINE void call(ops *o, char *to, long at) { o->f(to, at); }
void atomic(long at) {
    ops o = {ok};
    char a[16]; // expect: unsafe
    __atomic_exchange_n(&o.f, over, 0);
    call(&o, a, at);
}

void bytes(long at, const ops *g) {
    ops o = {ok};
    char a[16]; // expect: unsafe
    for (int i = 0; i < 8; i++) ((volatile char *)&o)[i] = ((const char *)g)[i];
    call(&o, a, at);
}

static NOINLINE void words(ops *o, const ops *g) { *(volatile long *)o = *(const long *)g; }
static NOINLINE void inner(long at, const ops *g) {
    ops o = {ok};
    char a[16]; // expect: unsafe
    words(&o, g);
    call(&o, a, at);
}

void outer(long at) { ops g; g.f = over; inner(at, &g); }

static NOINLINE ops make() { return {over}; }
void returned(long at) {
    ops o = make();
    char a[16]; // expect: unsafe
    call(&o, a, at);
}

struct pair { fn f; long m; };
static NOINLINE pair small(fn f) { return {f, 1}; }
void lanes(long at) {
    pair p = small(over);
    char a[16]; // expect: unsafe
    p.f(a, at);
}

static NOINLINE void shift(ops *o, long n) { memmove(o, o + 1, (n & 1) * sizeof *o); }
void moved(long at) {
    ops o[2]; o[0].f = ok; o[1].f = over;
    char a[16]; // expect: unsafe
    shift(o, at);
    call(o, a, at);
}

static NOINLINE void thrower(ops *o) { o->f = over; throw 1; }
void caught(long at) {
    ops o = {ok};
    char a[16]; // expect: unsafe
    try { thrower(&o); } catch (int) { call(&o, a, at); }
}

static NOINLINE void rec(ops *o, char *to, long at, int n) { ops mine = *o; if (n) { mine.f = n == 5 ? over : mine.f; rec(&mine, to, at, n - 1); } else mine.f(to, at); }
void deep(long at, int n) {
    ops o = {ok};
    char a[16]; // expect: unsafe
    rec(&o, a, at, n);
}

void parsed(long at, const char *s) {
    ops o = {ok};
    char a[16]; // expect: unsafe
    sscanf(s, "%p", &o.f);
    call(&o, a, at);
}

void ended(char *s, long at) {
    char *end = 0;
    char a[16]; // expect: unsafe
    strtol(s, &end, 10);
    *(char **)end = a;
}

static NOINLINE char **same(char **p) { return p; }
void forwarded(char **p, int c) {
    char *own[1];
    char a[16]; // expect: unsafe
    *same(c ? p : own) = a;
}

void searched(char *s) {
    char a[16]; // expect: unsafe
    *(char **)strchr(s, 0) = a;
}

struct nest { nest *next; char **out; };
static NOINLINE void follow(nest *n, char *a, int k) { while (k--) n = n->next; *n->out = a; }
void chain(nest *g, int k) {
    char *own[1];
    nest n = {g, own};
    char a[16]; // expect: unsafe
    follow(&n, a, k);
}
