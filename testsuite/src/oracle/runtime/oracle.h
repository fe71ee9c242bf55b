// What the parts of the oracle's runtime share. The runtime follows one thread.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Travels beside every pointer and 64-bit integer: the allocation that it derives from, if any, and two flags.
typedef uint64_t Origin;
enum {
    // The value is a pointer as the program made it, not data that happens to look like one.
    WHOLE = 1,
    // The value has been where the adversary could change it. Without an allocation: part of it was overwritten.
    EXPOSED = 2,
};

enum Access {
    READ = 0,
    WRITE = 1,
    // Goes from the lowest byte to the highest, so it stops at the first guard that it meets.
    ASCENDING = 2,
    // One load or store, as opposed to a range that a library function covers.
    SINGLE = 4,
};

// Slots of the channel that carries origins across calls; `checking.rs` has the same numbers.
enum { LANES = 8, ARGUMENTS = 32, RESULT = ARGUMENTS * LANES };
void oracle_call(const void *callee, uint64_t place);
void oracle_pass(uint64_t slot, Origin origin);
Origin oracle_take(const void *callee, uint64_t slot);

char *oracle_access(const void *address, Origin origin, uint64_t size, uint64_t how, uint64_t place);
void oracle_stored(const char *address, uint64_t offset, Origin origin);
void oracle_copy(void *to, Origin to_origin, const void *from, Origin from_origin, uint64_t size, uint64_t place);
void oracle_fill(void *to, Origin origin, uint64_t byte, uint64_t size, uint64_t place);
void oracle_release(uint64_t mark);
void oracle_start(void);

// The instruction that made the latest call.
extern uint64_t oracle_caller;

enum Class { SAFE, GUARDED, UNSAFE };
enum Source { UNTRUSTED, ALWAYS, SLOT_TAG };

// The verdict on one `alloca`.
typedef struct {
    int64_t class, pointer_safe, tag_tested, guard_bytes, claimed_start, claimed_end;
    int64_t *zeroed, *disjoint; // Each is a count followed by that many numbers.
    uint32_t noted;
} Site;
extern Site *oracle_sites;
enum Source oracle_source(uint64_t place);

// In the order of `Event` in `findings.rs`.
enum Event {
    USED,
    UNCHECKED_USE,
    OUT_OF_BOUNDS,
    DANGLING,
    PAST_GUARD,
    OUTSIDE_EVIDENCE,
    EXPOSED_ADDRESS,
    FOREIGN_POINTER,
    UNINITIALISED_POINTER,
    MISPLACED_TRUST,
    LIVE_TOGETHER,
};
void oracle_note(uint64_t site, enum Event event, uint64_t place, int64_t offset, uint64_t size);

// A trial is one run of `main` on hostile input. Its bad accesses are noted and not carried out.
typedef struct {
    bool active, tampering;
    bool unrepeatable; // It read unwritten bytes or divided by zero, so another build may compute something else.
    uint64_t number, steps, step_limit, misdeeds;
    int64_t inputs[3];
} Trial;
extern Trial oracle_trial;
enum Ending { RETURNED = 1, IN_GUARD, ABANDONED };
_Noreturn void oracle_end_trial(enum Ending ending);
uint64_t oracle_random(void);
int64_t oracle_hostile_value(void);
