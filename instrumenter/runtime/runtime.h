/* What the runtime's files share.
 *
 * The runtime makes its own system calls, so it leaves errno alone, works in signal handlers, and never calls a
 * function that the program has replaced. It uses no floating-point register. Each module has its own copy. */
#pragma once

#include <errno.h>
#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#pragma GCC visibility push(hidden)

#define NOINLINE __attribute__((noinline))
#define INLINE inline __attribute__((always_inline))
#define NAKED __attribute__((naked))
#define MEMTAG ".arch_extension memtag\n"
/* A thread may be cancelled at any instruction, so the unwind tables must hold in epilogues too. */
#define FRAME_POPPED ".cfi_def_cfa sp, 0\n.cfi_restore x29\n.cfi_restore x30\n"
#define KB(count) ((uintptr_t)(count) << 10)
#define MB(count) ((uintptr_t)(count) << 20)

enum { GRANULE = 16, SMALLEST_PAGE = 1 << 12, LARGEST_PAGE = 1 << 16 };
enum { TAG_SHIFT = 56, SAFE_TAG = 0xc, BOTTOM_TAG = 0xd };

#ifdef ANALOGUE
enum { HAS_MTE = false, STACK_ACCESS = PROT_READ | PROT_WRITE };
#else
enum { HAS_MTE = true, STACK_ACCESS = PROT_READ | PROT_WRITE | PROT_MTE };
#endif

/* Without MTE, no stack becomes protected. So code that runs only under the safe tag need not ask. */
#ifdef MTE_IF_PRESENT
enum { MAY_LACK_MTE = true };
#else
enum { MAY_LACK_MTE = false };
#endif

/* What the module does. The instrumenter defines these constants, and drops the code that they rule out. */
extern const bool __colorstack_is_program;       /* It defines main. */
extern const bool __colorstack_is_open;          /* Uninstrumented code may enter it on any stack. */
extern const bool __colorstack_has_threads;      /* It needs more stacks than the main one. */
extern const bool __colorstack_supplies_stacks;  /* It gives threads stacks of its own. */
extern const bool __colorstack_unwinds;          /* An exception or a thread's exit may leave its frames. */
extern const bool __colorstack_raises_limit;     /* It may raise RLIMIT_STACK. */
extern const bool __colorstack_lowers_limits;    /* It may lower RLIMIT_AS or RLIMIT_DATA. */
extern const bool __colorstack_locks_memory;     /* It calls mlockall. */
extern const uintptr_t __colorstack_sweep_reach; /* More than a run of untagged bytes in its frames. */
extern const uintptr_t __colorstack_pattern_size; /* How much of a stack one mapping holds; 0 to tag stacks outright. */

/* start.c: written at start-up and read-only afterwards, so the adversary cannot change it. */
enum { WINDOWS = 3 };
struct __attribute__((aligned(LARGEST_PAGE))) settings {
    uintptr_t page_size; /* 0 until the runtime has started. */
    uintptr_t anchors[WINDOWS];
    uintptr_t pattern;
    uintptr_t main_thread; /* Its thread pointer, or 0 if another thread started the runtime. */
    long process;          /* The one in which it started. */
    struct side_stack *side_stacks;
    void (*jump)(void *, int);
    bool has_mte; /* Known to be so. */
};
extern struct settings __colorstack_settings;
#define settings __colorstack_settings
void __colorstack_start(void);

/* checks.c */
void __colorstack_check_from_load(void); /* Emits no code in its one caller. */
void __colorstack_find_mte(void);
void __colorstack_require_mte(void);

/* fault.c */
void __colorstack_watch_faults(void);
void __colorstack_unwatch_faults(void);
void __colorstack_say(const char *text);
_Noreturn void __colorstack_fail(const char *text);

/* tags.c */
void __colorstack_set_tags(uintptr_t start, uintptr_t size);

/* window.c */
void __colorstack_fix_windows(void);
bool __colorstack_is_in_window(uintptr_t low, uintptr_t high);
uintptr_t __colorstack_reserve(uintptr_t size);

/* memory.c */
#define GUARD_SIZE KB(64)
#define USUAL_STACK MB(8)
#define LARGEST_STACK MB(4096)
bool __colorstack_map_tagged(uintptr_t low, uintptr_t high);
bool __colorstack_map_lazily(uintptr_t low, uintptr_t high, uintptr_t piece);
bool __colorstack_can_spare(uintptr_t size, uintptr_t wanted);
uintptr_t __colorstack_map_stack(uintptr_t size);
void __colorstack_unmap_stack(uintptr_t low, uintptr_t size);
uintptr_t __colorstack_stack_limit(void);
uintptr_t __colorstack_soft_stack_limit(void);
bool __colorstack_is_readable(uintptr_t address);

/* pattern.c */
uintptr_t __colorstack_make_pattern(void);
void __colorstack_drop_pattern(void);
bool __colorstack_copy_pattern(uintptr_t low, uintptr_t high);

/* enter.c */
typedef uintptr_t (*routine)(uintptr_t, uintptr_t, uintptr_t);
struct call {
    routine body;
    uintptr_t arguments[3];
    bool then_exit;
};
struct stack {
    uintptr_t low, high;
    /* Returns the memory to its owner. */
    void (*release)(const struct stack *);
    /* Where the memory that is lent begins. What lies between it and `low` is a guard, or was mapped for this use. */
    uintptr_t borrowed;
};
uintptr_t __colorstack_run(const struct call *call, bool (*prepare)(struct stack *), struct stack *stack);
uintptr_t __colorstack_boundary(void);
uint64_t __colorstack_mask_signals(uint64_t mask); /* Returns the mask before. */

/* side_stack.c */
struct side_stack *__colorstack_make_side_stacks(void);
void __colorstack_drop_side_stacks(void);

/* jump.c */
void (*__colorstack_find_jump(void))(void *, int);
_Noreturn void __colorstack_longjmp(jmp_buf buffer, int value);
_Noreturn void __colorstack_longjmp_checked(jmp_buf buffer, int value);

/* imports.c */
void __colorstack_redirect_jumps(bool undo);

#pragma GCC visibility pop

/* From the C library, under names that no program may define. */
extern void *__libc_stack_end;
unsigned long __getauxval(unsigned long type);
/* Only in a static link, where an open module's own definitions take longjmp's usual names. */
extern __attribute__((weak)) void __libc_siglongjmp(void *buffer, int value);
/* Under -fno-builtin, the compiler must be told. */
__attribute__((returns_twice)) __typeof__(_setjmp) _setjmp;
__attribute__((returns_twice)) __typeof__(__sigsetjmp) __sigsetjmp;

static INLINE long system_call(long number, uintptr_t a, uintptr_t b, uintptr_t c, uintptr_t d, uintptr_t e) {
    register uintptr_t x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c;
    register uintptr_t x3 __asm__("x3") = d, x4 __asm__("x4") = e, x5 __asm__("x5") = 0;
    register long x8 __asm__("x8") = number;
    if (number == SYS_mmap)
        __asm__ volatile("svc 0" : "+r"(x0) : "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5), "r"(x8) : "memory");
    else __asm__ volatile("svc 0" : "+r"(x0) : "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x8) : "memory");
    return (long)x0;
}

/* For calls that ignore their last arguments, which then need no code. */
static inline long short_call(long number, uintptr_t a, uintptr_t b, uintptr_t c) {
    register uintptr_t x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c;
    register long x8 __asm__("x8") = number;
    __asm__ volatile("svc 0" : "+r"(x0) : "r"(x1), "r"(x2), "r"(x8) : "memory");
    return (long)x0;
}

/* An argument that a call ignores, which costs no code either. */
static inline uintptr_t ignored(void) {
    uintptr_t anything;
    __asm__ volatile("" : "=r"(anything));
    return anything;
}

/* Anonymous private memory; negative on failure. */
static inline long map(uintptr_t address, uintptr_t size, int access, int flags) {
    return system_call(SYS_mmap, address, size, access, flags | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1);
}

static inline void unmap(uintptr_t address, uintptr_t size) { short_call(SYS_munmap, address, size, ignored()); }

/* Whether mlockall has locked a page, which is emptied otherwise. */
static inline bool may_be_locked(void) { return __colorstack_is_open || __colorstack_locks_memory; }
static inline bool is_locked(uintptr_t page) {
    return may_be_locked() && short_call(SYS_madvise, page, SMALLEST_PAGE, MADV_DONTNEED) == -EINVAL;
}

static INLINE uintptr_t make_in_place(const struct call *call) {
    return call->body(call->arguments[0], call->arguments[1], call->arguments[2]);
}

static inline long thread_id(void) { return short_call(SYS_gettid, 0, 0, 0); }
static inline long process_id(void) { return short_call(SYS_getpid, 0, 0, 0); }

/* True of the main thread, and of the one thread that a fork leaves. */
static inline bool leads_process(void) { return thread_id() == process_id(); }

static inline uintptr_t with_tag(uintptr_t address, uintptr_t tag) { return address | tag << TAG_SHIFT; }
static inline uintptr_t without_tag(uintptr_t pointer) { return pointer << 8 >> 8; }
static inline unsigned tag_of(uintptr_t pointer) { return pointer >> TAG_SHIFT & 0xf; }
static inline uintptr_t page_start(uintptr_t address) { return address & -settings.page_size; }
static inline uintptr_t smaller(uintptr_t a, uintptr_t b) { return a < b ? a : b; }

/* The end of the page where the main stack's frames begin. */
static inline uintptr_t main_stack_top(void) { return page_start((uintptr_t)__libc_stack_end) + settings.page_size; }

static inline uintptr_t stack_pointer(void) {
    uintptr_t sp;
    __asm__ volatile("mov %0, sp" : "=r"(sp));
    return sp;
}

/* Whether the module runs unprotected on this machine. It can be called on a protected stack before it has started. */
static inline bool lacks_mte(void) { return MAY_LACK_MTE && !settings.has_mte && tag_of(stack_pointer()) != SAFE_TAG; }
static inline bool uses_mte(void) { return HAS_MTE && !lacks_mte(); }

/* 0 for memory without tags. */
static inline unsigned memory_tag(uintptr_t address) {
    uintptr_t tagged = 0;
    if (uses_mte()) __asm__ volatile(MEMTAG "ldg %0, [%1]" : "+r"(tagged) : "r"(address) : "memory");
    return tag_of(tagged);
}

static inline void set_tag(uintptr_t granule) {
    if (uses_mte()) __asm__ volatile(MEMTAG "stg %0, [%0]" : : "r"(granule) : "memory");
}
