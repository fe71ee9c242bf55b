// Allocations, the origins of pointers in memory, and the test of each access.
//
// Every `alloca` lives in an arena, so that no access, however wild, meets the machine's stack.
#include "oracle.h"
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { ARENA_BYTES = 1 << 26, GRANULE = 16, WORD = 8, TABLE_SLOTS = 1 << 20, SCRATCH_BYTES = 256, GARBAGE = 0xa5 };
enum { SITE_SHIFT = 2, SITE_BITS = 20, INDEX_SHIFT = 22, INDEX_BITS = 18, SERIAL_SHIFT = 40 };
enum { MISDEEDS_PER_TRIAL = 24 };
static const Origin FLAGS = WHOLE | EXPOSED;

typedef struct {
    Origin origin;
    char *start;
    uint64_t size;
    bool live;
    uint64_t frame;
} Allocation;

// The pointer that was last stored at an address.
typedef struct {
    const char *address;
    uint64_t value;
    Origin origin;
} Slot;

enum Byte { UNWRITTEN, DATA, POINTER };

// The linker's name for the first writable byte.
extern char writable_start[] __asm__("__data_start");

static char *arena;
static uint8_t *bytes;
static Slot *arena_slots, *other_slots;
static bool stored_outside_arena;
static Allocation *allocations;
static uint64_t count, serial;
// What the latest access reached, or null outside the arena.
static Allocation *reached;
static _Alignas(64) char scratch[SCRATCH_BYTES];

static void *reserve(size_t size) {
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) abort();
    return memory;
}

void oracle_start(void) {
    arena = reserve(ARENA_BYTES);
    bytes = reserve(ARENA_BYTES);
    arena_slots = reserve(ARENA_BYTES * sizeof(Slot));
    other_slots = reserve(TABLE_SLOTS * sizeof(Slot));
    allocations = reserve(sizeof(Allocation) << INDEX_BITS);
}

static uint64_t round_up(uint64_t value, uint64_t unit) { return (value + unit - 1) & -unit; }
static bool in_arena(const char *address) { return (uintptr_t)address - (uintptr_t)arena < ARENA_BYTES; }
static uint64_t site_of(Origin origin) { return (origin >> SITE_SHIFT) & ((1 << SITE_BITS) - 1); }
static Site *verdict(Origin origin) { return &oracle_sites[site_of(origin)]; }

// Null once the frame has ended.
static Allocation *allocation_of(Origin origin) {
    uint64_t index = (origin >> INDEX_SHIFT) & ((1 << INDEX_BITS) - 1);
    return index < count && allocations[index].origin == (origin & ~FLAGS) ? &allocations[index] : NULL;
}

static Slot *slot_at(const char *address) {
    if (in_arena(address)) return &arena_slots[address - arena];
    return &other_slots[((uintptr_t)address / WORD) % TABLE_SLOTS];
}

static uint64_t word_at(const char *address) {
    uint64_t value = 0;
    memcpy(&value, address, WORD);
    return value;
}

static void begin_lifetime(Allocation *allocation) {
    uint8_t *state = bytes + (allocation->start - arena);
    uint64_t extent = round_up(allocation->size, GRANULE) + GRANULE;
    const int64_t *zeroed = verdict(allocation->origin)->zeroed;
    allocation->live = true;
    memset(state, UNWRITTEN, extent);
    if (oracle_trial.active) memset(allocation->start, GARBAGE, extent);
    for (int64_t at = 1; at < zeroed[0]; at += 2) {
        memset(allocation->start + zeroed[at], 0, zeroed[at + 1] - zeroed[at]);
        memset(state + zeroed[at], DATA, zeroed[at + 1] - zeroed[at]);
    }
}

uint64_t oracle_mark(void) { return count; }
void oracle_release(uint64_t mark) { count = mark; }

// `scoped` allocations wait for a lifetime marker. `frame` is the mark that their function took on entry.
char *oracle_allocate(uint64_t site, uint64_t unit, uint64_t units, uint64_t align, uint64_t scoped, uint64_t frame) {
    const Allocation *last = count ? &allocations[count - 1] : NULL;
    uint64_t used = last ? (last->start - arena) + round_up(last->size, GRANULE) : 0;
    uint64_t offset = round_up(used + GRANULE, align < GRANULE ? GRANULE : align);
    if (units > ARENA_BYTES || unit > ARENA_BYTES || offset + (unit * units) > ARENA_BYTES / 2 || count >> INDEX_BITS)
        oracle_end_trial(ABANDONED);
    Allocation *allocation = &allocations[count];
    Origin origin = ++serial << SERIAL_SHIFT | count++ << INDEX_SHIFT | site << SITE_SHIFT;
    *allocation = (Allocation){.origin = origin, .start = arena + offset, .size = unit * units, .frame = frame};
    // A loop needs about as many steps as the allocation has bytes before it can leave it.
    if (oracle_trial.step_limit < 3 * allocation->size) oracle_trial.step_limit = 3 * allocation->size;
    if (!scoped) begin_lifetime(allocation);
    return allocation->start;
}

Origin oracle_allocated(void) { return allocations[count - 1].origin | WHOLE; }

void oracle_lifetime(Origin origin, uint64_t starts, uint64_t place) {
    Allocation *allocation = allocation_of(origin);
    if (!allocation) return;
    allocation->live = false;
    if (!starts) return;
    const int64_t *disjoint = verdict(origin)->disjoint;
    for (int64_t at = 1; at <= disjoint[0]; at++)
        for (uint64_t other = allocation->frame; other < count; other++)
            if (allocations[other].live && site_of(allocations[other].origin) == (uint64_t)disjoint[at])
                oracle_note(site_of(origin), LIVE_TOGETHER, place, 0, 0);
    begin_lifetime(allocation);
}

// An address that lost its origin, in a library, in `...` or by being taken apart, was out of the analysis's sight
// too. Where it points says what it derives from, unless it was computed after a misdeed.
static Origin origin_by_address(const char *address) {
    for (uint64_t index = oracle_trial.misdeeds ? 0 : count; index--;)
        if ((uint64_t)(address - allocations[index].start) <= allocations[index].size)
            return allocations[index].origin | EXPOSED;
    return EXPOSED;
}

static char *hostile_scratch(void) {
    int64_t value = oracle_hostile_value();
    for (int at = 0; at < SCRATCH_BYTES; at += WORD) memcpy(scratch + at, &value, WORD);
    reached = NULL;
    oracle_trial.misdeeds++;
    return scratch;
}

static char *refuse(const char *address, uint64_t size, uint64_t how) {
    reached = NULL;
    if (!oracle_trial.active) return (char *)address;
    if (!(how & SINGLE) || size > SCRATCH_BYTES || oracle_trial.misdeeds > MISDEEDS_PER_TRIAL)
        oracle_end_trial(ABANDONED);
    return hostile_scratch();
}

// The hardened program would die here, but only if no byte beyond the guard can be reached first.
static void leave_padding(Origin origin, int64_t offset, uint64_t size, uint64_t how, uint64_t place) {
    int64_t guard = verdict(origin)->guard_bytes;
    int64_t limit = (int64_t)round_up(allocation_of(origin)->size, GRANULE) + guard;
    bool stopped = guard > 0 && offset >= -guard && offset < limit;
    if (!(how & ASCENDING)) stopped = stopped && size <= (uint64_t)(limit - offset);
    if (!stopped) oracle_note(site_of(origin), PAST_GUARD, place, offset, size);
    if (oracle_trial.active) oracle_end_trial(stopped && (how & SINGLE) ? IN_GUARD : ABANDONED);
}

static bool within(int64_t offset, uint64_t size, int64_t start, int64_t end) {
    return offset >= start && offset <= end && size <= (uint64_t)end - (uint64_t)offset;
}

// Tests an access, and returns the address at which to carry it out.
char *oracle_access(const void *address, Origin origin, uint64_t size, uint64_t how, uint64_t place) {
    char *at = (char *)address;
    reached = NULL;
    if (!size) return at;
    if (!site_of(origin)) {
        if (oracle_trial.active && (origin & EXPOSED)) oracle_end_trial(ABANDONED);
        if (!in_arena(at)) return at;
        origin = origin_by_address(at);
        if (!site_of(origin)) return refuse(at, size, how);
    }
    uint64_t site = site_of(origin);
    const Site *claim = verdict(origin);
    Allocation *allocation = allocation_of(origin);
    if (!(claim->noted & 1U << USED)) oracle_note(site, USED, place, 0, size);
    if (origin & EXPOSED) oracle_note(site, EXPOSED_ADDRESS, place, 0, size);
    if (!allocation || !allocation->live) {
        oracle_note(site, DANGLING, place, 0, size);
        return refuse(at, size, how);
    }
    int64_t offset = (int64_t)((uintptr_t)at - (uintptr_t)allocation->start);
    if (!within(offset, size, claim->claimed_start, claim->claimed_end))
        oracle_note(site, OUTSIDE_EVIDENCE, place, offset, size);
    if (!within(offset, size, 0, (int64_t)allocation->size)) {
        oracle_note(site, OUT_OF_BOUNDS, place, offset, size);
        if (claim->class != GUARDED) return refuse(at, size, how);
        if (!within(offset, size, 0, (int64_t)round_up(allocation->size, GRANULE))) {
            leave_padding(origin, offset, size, how, place);
            return at;
        }
        oracle_trial.unrepeatable |= !(how & WRITE);
    }
    reached = allocation;
    if (how & WRITE) memset(bytes + (at - arena), DATA, size);
    return at;
}

static bool on_machine_stack(const char *address) {
    return (uintptr_t)address - (uintptr_t)__builtin_frame_address(0) < (1U << 23);
}

// Whether the adversary can write the memory that the latest access reached at `address`.
static bool unprotected(const char *address) {
    if (reached) return verdict(reached->origin)->class == UNSAFE;
    return address >= writable_start && !on_machine_stack(address);
}

// As `oracle_access`, for a load without pointers: the adversary may change the value at any moment.
char *oracle_read_data(const void *address, Origin origin, uint64_t size, uint64_t place) {
    char *at = oracle_access(address, origin, size, READ | SINGLE, place);
    if (!oracle_trial.active) return at;
    if (reached && memchr(bytes + (at - arena), UNWRITTEN, size)) oracle_trial.unrepeatable = true;
    bool tamper = oracle_trial.tampering && size <= SCRATCH_BYTES && unprotected(at) && oracle_random() % 4 == 0;
    return tamper ? hostile_scratch() : at;
}

// The origin of the word at `address`, which the latest access has reached.
static Origin origin_in_memory(const char *address) {
    static const uint64_t all_pointer = POINTER * 0x0101010101010101;
    const Slot *slot = slot_at(address);
    bool intact = slot->address == address && slot->value == word_at(address);
    if (!reached) {
        if (address < writable_start) return WHOLE;
        if (!intact) return slot->address == address && site_of(slot->origin) ? EXPOSED : 0;
        return site_of(slot->origin) ? (slot->origin & ~WHOLE) | EXPOSED : slot->origin & EXPOSED;
    }
    const uint8_t *state = bytes + (address - arena);
    if (!intact || word_at((const char *)state) != all_pointer) {
        if (!memchr(state, POINTER, WORD)) return 0;
        // A pointer that was changed in part is a forged one: where it leads says nothing about that allocation.
        oracle_trial.misdeeds += oracle_trial.active && slot->address == address && !intact;
        return EXPOSED;
    }
    const Site *holder = verdict(reached->origin);
    if (holder->class != UNSAFE && holder->pointer_safe) return slot->origin;
    return (slot->origin & ~WHOLE) | (site_of(slot->origin) ? EXPOSED : 0);
}

Origin oracle_loaded(const char *address, uint64_t offset) { return origin_in_memory(address + offset); }

Origin oracle_loaded_pointer(const char *address, uint64_t offset, uint64_t place) {
    const char *at = address + offset;
    Origin origin = origin_in_memory(at);
    enum Source source = oracle_source(place);
    uint64_t site = reached ? site_of(reached->origin) : 0;
    const Site *holder = &oracle_sites[site];
    int64_t within_holder = reached ? at - reached->start : 0;
    if (reached && memchr(bytes + (at - arena), UNWRITTEN, WORD)) oracle_trial.unrepeatable = true;
    if (holder->class == UNSAFE || !holder->pointer_safe) {
        bool told_by_tag = source == SLOT_TAG && (holder->class == UNSAFE || holder->tag_tested);
        if (source != UNTRUSTED && !told_by_tag && (reached || unprotected(at)) && address != scratch)
            oracle_note(site, MISPLACED_TRUST, place, within_holder, WORD);
    } else if (reached && memchr(bytes + (at - arena), UNWRITTEN, WORD)) {
        if (source != UNTRUSTED) oracle_note(site, UNINITIALISED_POINTER, place, within_holder, WORD);
    } else if (!(origin & WHOLE) && word_at(at)) {
        oracle_note(site, FOREIGN_POINTER, place, within_holder, WORD);
    }
    const char *value = NULL;
    memcpy((void *)&value, at, WORD);
    if (!(origin & ~(Origin)WHOLE) && in_arena(value)) origin = origin_by_address(value);
    // A `va_list` that was tampered with can fetch the harness's own pointers.
    if (oracle_trial.misdeeds && !site_of(origin) && on_machine_stack(at)) origin |= EXPOSED;
    // The hardened program masks what an unmarked load yields, so that must not be the way to a protected allocation.
    return origin | WHOLE | (source == UNTRUSTED && site_of(origin) ? EXPOSED : 0);
}

// Called after the store, so that the value is in memory.
void oracle_stored(const char *address, uint64_t offset, Origin origin) {
    const char *at = address + offset;
    Slot *slot = slot_at(at);
    if (!reached && !(origin & ~(Origin)WHOLE)) {
        if (slot->address == at) slot->address = NULL;
        return;
    }
    if (!origin) return;
    *slot = (Slot){.address = at, .value = word_at(at), .origin = origin};
    if (reached) memset(bytes + (at - arena), POINTER, WORD);
    else stored_outside_arena = true;
}

Origin oracle_whole(Origin origin) { return origin | WHOLE; }

void oracle_fill(void *to, Origin origin, uint64_t byte, uint64_t size, uint64_t place) {
    memset(oracle_access(to, origin, size, WRITE, place), (int)byte, size);
}

void oracle_copy(void *to, Origin to_origin, const void *from, Origin from_origin, uint64_t size, uint64_t place) {
    const char *source = oracle_access(from, from_origin, size, READ, place);
    Allocation *read = reached;
    char *target = oracle_access(to, to_origin, size, READ, place);
    Allocation *written = reached;
    if (size > ARENA_BYTES && oracle_trial.active) oracle_end_trial(ABANDONED);
    // The two may overlap, so all origins are read before any is written.
    Slot *moved = NULL;
    uint64_t pointers = 0;
    reached = read;
    for (uint64_t at = 0; at + WORD <= size && (read || stored_outside_arena || (written && source < writable_start)); at += read ? 1 : WORD) {
        if (read && bytes[source + at - arena] != POINTER) continue;
        Origin origin = origin_in_memory(source + at);
        if (!(origin & ~(Origin)EXPOSED)) continue;
        if (!moved) moved = malloc((size / WORD + 1) * sizeof(Slot));
        if (!moved) oracle_end_trial(ABANDONED);
        moved[pointers++] = (Slot){.address = target + at, .origin = origin};
        at += read ? WORD - 1 : 0;
    }
    // Bytes of a pointer that was not copied whole keep their state, which then marks a forgery.
    if (written && read) memmove(bytes + (target - arena), bytes + (source - arena), size);
    else if (written) memset(bytes + (target - arena), DATA, size);
    memmove(target, source, size);
    reached = written;
    for (uint64_t at = 0; written && at < size; at++)
        if (bytes[target + at - arena] == POINTER) slot_at(target + at)->address = NULL;
    for (uint64_t at = 0; at < pointers; at++) oracle_stored(moved[at].address, 0, moved[at].origin);
    free(moved);
}

// A pointer went to code whose accesses the oracle cannot see.
void oracle_unchecked(Origin origin, uint64_t place) {
    if (!site_of(origin)) return;
    const Allocation *allocation = allocation_of(origin);
    oracle_note(site_of(origin), UNCHECKED_USE, place, 0, 0);
    if (!allocation) return;
    uint8_t *state = bytes + (allocation->start - arena);
    for (uint64_t at = 0; at < allocation->size; at++)
        if (state[at] == UNWRITTEN) state[at] = DATA;
}

// A sum, a mask or the like derives from whichever operand has an origin.
Origin oracle_combine(Origin left, Origin right) { return (site_of(left) ? left : right) & ~(Origin)WHOLE; }

// The distance between two addresses derives from neither.
Origin oracle_subtract(Origin left, Origin right) { return site_of(right) ? 0 : left & ~(Origin)WHOLE; }
