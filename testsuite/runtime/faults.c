/* Its argument chooses a tag fault. The tests find a line by the word in its comment. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define APART __attribute__((noinline, disable_tail_calls))

char *volatile escaped;
static volatile int sixteen = 16;
static volatile char loaded;

APART static void store(int index) { escaped[index] = 1; /* store */ }
APART static void load(int index) { loaded = escaped[index]; }

APART static void neighbours(int which, int index) {
    char first[16], second[16], third[16]; /* neighbours */
    char *all[] = {first, second, third};
    for (int i = 0; i < 3; i++) escaped = all[i];
    escaped = all[which];
    store(index); /* caller */
}

APART static void scopes(int which) {
    if (which) {
        char early[20];
        escaped = early, store(32);
    } else {
        char late[30];
        escaped = late, load(32);
    }
}

static inline __attribute__((always_inline)) void inlined(void) {
    struct { long words[2][2]; } nested;
    escaped = (char *)&nested;
    escaped[32] = 1; /* inlined */
}
APART static void outer(void) { inlined(); /* outer */ }

APART static void library(void) {
    char name[16];
    strcpy(name, getenv("LONG_NAME")); /* library */ // NOLINT(clang-analyzer-*)
    puts(name);
}

APART static void variable_length(void) {
    char growing[sixteen];
    escaped = growing, store(16);
}

APART static void nameless(void) {
    char bystander[16];
    escaped = bystander;
    escaped = (char[16]){0}, store(16);
}

APART static void returns(void) {
    char gone[64];
    escaped = gone; // NOLINT(clang-analyzer-core.StackAddressEscape)
}
APART static void dangling(void) {
    char bystander[16];
    escaped = bystander;
    returns();
    *escaped = 1;
}

/* A frame pointer that leads nowhere, to the end of tagged memory, or back to itself. */
APART static void corrupt(int how) {
    static uintptr_t circle[2];
    char buffer[16];
    escaped = buffer, circle[0] = (uintptr_t)circle;
    uintptr_t frames[] = {0x1234567, (uintptr_t)buffer + 8, (uintptr_t)circle};
    __asm__ volatile("mov x29, %0\n strb wzr, [%1, 16]" : : "r"(frames[how]), "r"(escaped) : "memory");
}

static pthread_barrier_t together;
static void *race(void *unused) {
    char raced[16];
    char *volatile own = raced;
    escaped = raced;
    pthread_barrier_wait(&together);
    own[16] = 1;
    return unused;
}
static void threads(void) {
    pthread_t thread;
    pthread_barrier_init(&together, NULL, 4);
    for (int i = 0; i < 4; i++) pthread_create(&thread, NULL, race, NULL);
    pthread_join(thread, NULL);
}

#define ACCESS(name, code)                                                                                             \
    if (!strcmp(wanted, name))                                                                                         \
    __asm__ volatile(".arch_extension lse\n.arch_extension rcpc\n" code                                                \
                     :                                                                                                 \
                     : "r"(escaped + 16)                                                                               \
                     : "x0", "x1", "v0", "v1", "memory")
APART static void instruction(const char *wanted) {
    char buffer[16];
    escaped = buffer;
    ACCESS("ldrsw", "ldrsw x0, [%0]");
    ACCESS("ldp", "ldp q0, q1, [%0]");
    ACCESS("ldapr", "ldapr x0, [%0]");
    ACCESS("ldaxp", "ldaxp x0, x1, [%0]");
    ACCESS("str", "str q0, [%0]");
    ACCESS("stp", "stp x0, x1, [%0, 0]!");
    ACCESS("stlr", "stlr x0, [%0]");
    ACCESS("st1", "st1 {v0.16b}, [%0]");
    ACCESS("ldaddal", "ldaddal x0, x1, [%0]");
    ACCESS("casa", "casa x0, x1, [%0]");
}

int main(int count, char **words) {
    const char *way = words[1];
    int number = count > 2 ? (int)strtol(words[2], NULL, 10) : 0;
    if (!strcmp(way, "neighbours")) neighbours(1, number); /* main */
    if (!strcmp(way, "scopes")) scopes(number);
    if (!strcmp(way, "inlined")) outer();
    if (!strcmp(way, "library")) library();
    if (!strcmp(way, "variable")) variable_length();
    if (!strcmp(way, "nameless")) nameless();
    if (!strcmp(way, "dangling")) dangling();
    if (!strcmp(way, "corrupt")) corrupt(number);
    if (!strcmp(way, "threads")) threads();
    if (!strcmp(way, "instruction")) instruction(words[2]);
    if (!strcmp(way, "child") && (fork() ? wait(NULL) < 0 : chdir("/") == 0)) outer();
}
