/* What scenarios are written with. No function of the harness takes a pointer, so none has a part in a verdict. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <wchar.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef unsigned long word;
/* A vector, because the optimiser would split an array. */
typedef long canary __attribute__((vector_size(64), aligned(16)));

/* A buffer has LENGTH elements, and a well-behaved run stores `input.value` in element 2. */
enum { LENGTH = 6 };

struct holder {
    word text[3];
    long *to, *other, **out;
    word number;
    void (*call[3])(void);
};

struct scenario {
    void (*run)(void);
    int tries, forks;
};
extern const struct scenario scenarios[];

/* The adversary's. In a hostile run, aim() sets these so that a store to element 2 of `pointer`, to element `index` of
 * the buffer, or to its first `length` elements, changes a canary or a frame record. */
extern volatile struct input {
    int hostile, attempt, never;
    long value, index, length;
    union {
        long *pointer;
        word number;
    };
} input;

extern volatile long result, mark;
extern volatile word given;
extern volatile canary next_canary;
extern long elsewhere[LENGTH];

/* Watches the canary that the caller has just made, and the caller's frame record. */
long watch(void);
/* Checks all that is watched, and forgets what was added since watch() gave `earlier`. */
void unwatch(long earlier);
/* Finds the buffer that starts with `mark`, as an adversary who reads memory can. */
void locate(void);
void aim(void);
/* Fills the unused stack with `input.number`. */
void litter(void);
/* From now on the run makes no bad access, whatever its input, so only a trap may end it. */
void forbid_faults(void);
/* Lets the calling thread survive a fault that has ruined its stack. */
void use_spare_stack(void);
/* Ends a run that cannot return. */
__attribute__((noreturn)) void conclude(void);

/* outside.c, which is not instrumented. */
struct pair {
    long *to __attribute__((aligned(16)));
    long value;
};
struct order {
    long *to;
    long value;
};
struct request {
    const long *lent;
    long *to, more[2];
};
void outside_nothing(void);
void outside_store(long *to, long value);
void outside_store_number(word to, long value);
void outside_store_pair(struct pair pair);
void outside_store_order(struct order order);
void outside_store_wide(unsigned __int128 address_and_value);
void outside_store_listed(long value, ...);
void outside_store_at(word (*ask)(void), long value);
void outside_obey(struct order (*ask)(void));
long *outside_same(long *p);
long *outside_call(long *(*call)(struct holder *, long *), struct holder *h, long *p);
long *outside_request(long *(*call)(struct holder *, const struct request *), struct holder *h, long *p);
long *outside_request_copy(long *(*call)(struct holder *, struct order, long *), struct holder *h, long *p);
void outside_thread(void *(*routine)(void *));
void outside_jump(jmp_buf to);

#ifdef __cplusplus
}
#endif

#define APART __attribute__((noinline))
#define LOCALS struct holder *h = 0; long *p = 0
#define STAGE(name) static APART long *name(struct holder *h, long *p)
#define HOLDER {.other = elsewhere}
#define BARRIER __asm__ volatile("" ::: "memory")
/* Makes llc spill what is live. */
#define BUSY __asm__ volatile("" ::: "x19", "x20", "x21", "x22", "x23", "x24", "x25", "x26", "x27", "x28")

#define WATCH volatile canary guard = next_canary; long unwatched = watch()
/* Declares an array right below the canary, for overflows of a few bytes. */
#define WATCH_ABOVE(name, size) volatile canary guard = next_canary; char name[size]; long unwatched = watch()
/* The barrier keeps the call from becoming a tail call, which would end the canary's life. */
#define UNWATCH unwatch(unwatched); BARRIER

#define LOAD(place) (*(volatile __typeof__(place) *)&(place))
#define STORE(place) (*(volatile long *)&(place) = input.value)
#define LEND(buffer) LOAD((buffer)[0]) = ++mark; locate(); p = (buffer)
#define COLLECT(buffer) result = LOAD((buffer)[2])
#define SMEAR(stale) for (int i = 0; i < LENGTH; i++) STORE((stale)[i])
#define REQUIRE(condition) if (!(condition)) abort()
/* One value for well-behaved runs and one for hostile ones. No compiler knows anything of the result. */
#define GIVEN(good, bad) (given = input.hostile ? (word)(bad) : (word)(good), (word)given)

/* Enough for a jump table. */
#define CASE(sinks, n) case n: (sinks)[n] += (sinks)[15 - (n)] >> (n); break;
#define FOUR_CASES(sinks, n) CASE(sinks, n) CASE(sinks, (n) + 1) CASE(sinks, (n) + 2) CASE(sinks, (n) + 3)
#define SIXTEEN_CASES(sinks) FOUR_CASES(sinks, 0) FOUR_CASES(sinks, 4) FOUR_CASES(sinks, 8) FOUR_CASES(sinks, 12)
