/* The report of a tag fault. docs/faults.md gives its form, which colorstack-run reads.
 *
 * It takes no lock that the program may hold, needs next to no stack, and believes no frame pointer. Every program
 * carries it, so it is a form that assembly fills in: compiled C is half as large again. */
#include "runtime.h"
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <signal.h>
#include <time.h>

/* glibc has it from 2.35. */
__attribute__((weak)) __typeof__(_dl_find_object) _dl_find_object;

/* A blank in the form has bit 7, and then either bit 6 or the position of a number's first digit. */
#define HEX_8 "\x9c"
#define HEX_12 "\xac"
#define HEX_16 "\xbc"
#define STRING "\xc0"
#define CALL(label) "\n    " label " " STRING "+0x" HEX_12 ", fp 0x" HEX_12
#define FORM                                                                                                           \
    "colorstack: tag fault at 0x" HEX_16 ", pointer tag 0b" STRING ", memory tag 0b" STRING ": " STRING                \
    "    " STRING " at 0x" HEX_16 " by instruction 0x" HEX_8 ", sp 0x" HEX_12 ", nearby tags 0x" HEX_16                \
    CALL("at") CALL("lr")

enum { MOST_CALLS = 64, STRING_LIMIT_BIT = 10, WROTE_IN_SYNDROME = 1 << 6 };
/* colorstack-run leaves a socket here, which it marks by a signal that no program would ask for. */
enum { SYMBOLIZER = 1023, SYMBOLIZER_MARK = SIGSEGV };

static char text[(MOST_CALLS + 2) << STRING_LIMIT_BIT];

static const struct tables {
    char digits[16], binary[16][8];
    /* By the pointer's first bit, and the memory's tag. */
    uint8_t meaning_of[2][16];
    uint32_t syndrome_magic;
    /* The first row that fits an instruction says what it does. */
    struct {
        uint32_t mask, bits;
        char word[8];
    } kinds[14];
    char meanings[4][128], unknown[2], form[sizeof FORM], further_call[sizeof CALL("by")];
} tables = {
    .digits = "0123456789abcdef",
    .binary = {"0000", "0001", "0010", "0011", "0100", "0101", "0110", "0111",
               "1000", "1001", "1010", "1011", "1100", "1101", "1110", "1111"},
    .meaning_of = {{0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 3, 1, 1}, {2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3, 2, 2}},
    .syndrome_magic = ESR_MAGIC,
    .kinds = {
        {0xffffffff, 0x00000000, "READ"},   /* a syndrome's bit, in the instruction's place */
        {0x3be00c00, 0x19c00400, "WRITE"},  /* set */
        {0x3b200c00, 0x19000400, "ACCESS"}, /* cpy, which does both */
        {0x3f20fc00, 0x3820c000, "READ"},   /* ldapr */
        {0xff200400, 0xf8200400, "READ"},   /* ldraa */
        {0x3f200c00, 0x38200000, "WRITE"},  /* atomic operations */
        {0x3fa00000, 0x08a00000, "WRITE"},  /* cas */
        {0xbfa00000, 0x08200000, "WRITE"},  /* casp */
        {0x0a400000, 0x08400000, "READ"},   /* loads */
        {0x1e800000, 0x18800000, "READ"},   /* loads that extend a sign to 64 bits */
        {0xfe200000, 0xe0000000, "READ"},   /* SME's loads */
        {0xe0000000, 0xe0000000, "WRITE"},  /* SME's and SVE's stores */
        {0x1e000000, 0x04000000, "READ"},   /* SVE's loads */
        {0x00000000, 0x00000000, "WRITE"},
    },
    .meanings = {
        "an out-of-bounds or dangling pointer met another unsafe allocation\n",
        "an out-of-bounds, dangling or forged pointer met protected stack memory\n",
        "an access ran off a protected allocation into its guard\n",
        "the stack overflowed\n",
    },
    .unknown = "?",
    .form = FORM,
    .further_call = CALL("by"),
};

#define TABLE(name) [name] "i"(offsetof(struct tables, name))

/* Writes the first line before anything can fail. It leaves the others in `text`, and returns their size.
 *
 * x20 is the place in the form, x21 that in the text, x24 the next value, and x26 a count. */
static size_t describe(uintptr_t address, const mcontext_t *state) {
    register uintptr_t x19 __asm__("x19") = (uintptr_t)state, x22 __asm__("x22") = address;
    register uintptr_t x23 __asm__("x23") = (uintptr_t)text, x25 __asm__("x25") = (uintptr_t)&tables;
    register uintptr_t x27 __asm__("x27") = (uintptr_t)_dl_find_object, end __asm__("x21") = (uintptr_t)text;
    __asm__ volatile(
        MEMTAG
        /* The address, the two tags, and what they mean. */
        "   add x20, x25, %[form]\n"
        "   mov x0, x22\n"
        "   bl .Lfill%=\n"
        "   add x26, x25, %[binary]\n"
        "   ubfx x0, x22, 56, 4\n"
        "   add x0, x26, x0, lsl 3\n"
        "   bl .Lfill%=\n"
        "   ldg x24, [x22]\n"
        "   ubfx x24, x24, 56, 4\n"
        "   add x0, x26, x24, lsl 3\n"
        "   bl .Lfill%=\n"
        "   ubfx x0, x22, 59, 1\n"
        "   add x0, x25, x0, lsl 4\n"
        "   add x0, x0, x24\n"
        "   ldrb w0, [x0, %[meaning_of]]\n"
        "   add x0, x25, x0, lsl 7\n"
        "   add x0, x0, %[meanings]\n"
        "   bl .Lfill%=\n"
        "   mov x0, 2\n"
        "   mov x1, x23\n"
        "   sub x2, x21, x23\n"
        "   mov x8, %[write]\n"
        "   svc 0\n"
        "   mov x21, x23\n"

        /* Linux gives the fault's syndrome among the signal frame's records. qemu-user may not. */
        "   ldr x24, [x19, %[pc]]\n"
        "   ldr w24, [x24]\n"
        "   mov w0, w24\n"
        "   ldr w4, [x25, %[magic]]\n"
        "   add x1, x19, %[records]\n"
        "1: ldp w2, w3, [x1]\n"
        "   cmp w2, w4\n"
        "   b.ne 2f\n"
        "   ldr w0, [x1, 8]\n"
        "   and w0, w0, %[wrote]\n"
        "2: add x1, x1, x3\n"
        "   cbnz w3, 1b\n"
        "   add x1, x25, %[kinds] - 16\n"
        "1: ldp w2, w3, [x1, 16]!\n"
        "   and w2, w2, w0\n"
        "   cmp w2, w3\n"
        "   b.ne 1b\n"
        "   add x0, x1, 8\n"
        "   bl .Lfill%=\n"
        "   mov x0, x22\n"
        "   bl .Lfill%=\n"
        "   mov x0, x24\n"
        "   bl .Lfill%=\n"
        "   ldr x0, [x19, %[sp]]\n"
        "   bl .Lfill%=\n"

        /* The tags of 16 granules, the ninth being the address's. */
        "   sub x22, x22, 8 * 16\n"
        "   mov x26, 16\n"
        "1: mov x0, x22\n"
        "   bl %[is_readable]\n"
        "   lsl x24, x24, 4\n"
        "   tbz w0, 0, 2f\n"
        "   ldg x0, [x22]\n"
        "   bfxil x24, x0, 56, 4\n"
        "2: add x22, x22, 16\n"
        "   sub x26, x26, 1\n"
        "   cbnz x26, 1b\n"
        "   mov x0, x24\n"
        "   bl .Lfill%=\n"

        /* A line for the code in x30 and the frame pointer in x22, which may be corrupt and have any tag. */
        "   msr tco, 1\n"
        "   ldr x30, [x19, %[pc]]\n"
        "   ldr x22, [x19, %[fp]]\n"
        "1: xpaclri\n"
        "   mov x24, x30\n"
        "   cbz x27, 2f\n"
        "   mov x0, x24\n"
        "   mov x1, x21\n"
        "   blr x27\n"
        "   cbz w0, 3f\n"
        "2: add x0, x25, %[unknown]\n"
        "   b 4f\n"
        "3: ldr x1, [x21, %[link_map]]\n"
        "   ldp x1, x0, [x1]\n" /* l_addr and l_name, which is empty for the program. */
        "   sub x24, x24, x1\n"
        "   ldrb w1, [x0]\n"
        "   cbnz w1, 4f\n"
        "   mov x0, %[program]\n"
        "   bl %[getauxval]\n"
        "4: bl .Lfill%=\n"
        "   mov x0, x24\n"
        "   bl .Lfill%=\n"
        "   mov x0, x22\n"
        "   bl .Lfill%=\n"
        /* The link register comes second, since a leaf has not saved it. Then come the frame records. */
        "   add x26, x26, 1\n"
        "   ldr x30, [x19, %[fp] + 8]\n"
        "   cmp x26, 1\n"
        "   b.eq 1b\n"
        "   orr x0, x22, 4\n" /* The middle of a record lies in both its words. */
        "   bl %[is_readable]\n"
        "   tbz w0, 0, 9f\n"
        "   and x22, x22, -8\n"
        "   ldp x22, x30, [x22]\n"
        "   add x20, x25, %[further_call]\n"
        "   tbz x26, %[count_bit], 1b\n"
        "   b 9f\n"

        /* Copies the form up to its next blank, and fills that from x0. */
        "1: strb w1, [x21], 1\n"
        ".Lfill%=:\n"
        "   ldrb w1, [x20], 1\n"
        "   tbz w1, 7, 1b\n"
        "   tbnz w1, 6, 2f\n"
        "1: lsr x2, x0, x1\n"
        "   and x2, x2, 15\n"
        "   ldrb w2, [x25, x2]\n"
        "   strb w2, [x21], 1\n"
        "   sub w1, w1, 4\n"
        "   tbnz w1, 7, 1b\n"
        "1: ret\n"
        "2: ldrb w2, [x0], 1\n"
        "   cbz w2, 1b\n"
        "   strb w2, [x21], 1\n"
        "   add w1, w1, 1\n"
        "   tbz w1, %[limit_bit], 2b\n"
        "   ret\n"

        "9: msr tco, 0"
        : "+r"(x22), "+r"(end)
        : "r"(x19), "r"(x23), "r"(x25), "r"(x27), TABLE(form), TABLE(binary), TABLE(meaning_of), TABLE(meanings),
          TABLE(kinds), TABLE(unknown), TABLE(further_call), [magic] "i"(offsetof(struct tables, syndrome_magic)),
          [pc] "i"(offsetof(mcontext_t, pc)), [sp] "i"(offsetof(mcontext_t, sp)), [fp] "i"(offsetof(mcontext_t, regs[29])),
          [records] "i"(offsetof(mcontext_t, __reserved)), [link_map] "i"(offsetof(struct dl_find_object, dlfo_link_map)),
          [write] "i"(SYS_write), [wrote] "i"(WROTE_IN_SYNDROME), [program] "i"(AT_EXECFN),
          [count_bit] "i"(__builtin_ctz(MOST_CALLS)), [limit_bit] "i"(STRING_LIMIT_BIT),
          [is_readable] "S"(__colorstack_is_readable), [getauxval] "S"(__getauxval)
        : "x0", "x1", "x2", "x3", "x4", "x5", "x6", "x7", "x8", "x9", "x10", "x11", "x12", "x13", "x14", "x15", "x16",
          "x17", "x18", "x20", "x24", "x26", "lr", "cc", "memory");
    *(char *)end = '\n';
    return end + 1 - (uintptr_t)text;
}

void __colorstack_report(uintptr_t address, const mcontext_t *state) {
    /* A second thread waits for the first to end the process. That may also have been a child of vfork. */
    static const struct timespec patience = {5, 0};
    static int has_begun;
    if (__atomic_exchange_n(&has_begun, 1, __ATOMIC_RELAXED))
        short_call(SYS_nanosleep, (uintptr_t)&patience, 0, ignored());
    size_t size = describe(address, state);
    if (short_call(SYS_fcntl, SYMBOLIZER, F_GETSIG, ignored()) == SYMBOLIZER_MARK) {
        short_call(SYS_write, SYMBOLIZER, (uintptr_t)text, size);
        long answered = short_call(SYS_read, SYMBOLIZER, (uintptr_t)text, sizeof text);
        if (answered > 0) size = answered;
    }
    short_call(SYS_write, 2, (uintptr_t)text, size);
}
