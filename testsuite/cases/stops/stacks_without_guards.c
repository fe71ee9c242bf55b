// Frames of every size, and allocations at run time, run off a supplied stack and off one whose guard size is 0.
// Each must fault before anything runs below the stack.
#define _GNU_SOURCE
#include <alloca.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>
#define NOINLINE __attribute__((noinline))
enum { SIZE = 256 << 10, ESCAPED = 42 };
static volatile uintptr_t bottom;
static volatile int step = 9000;

static NOINLINE void look(void) {
    uintptr_t sp;
    __asm__ volatile("mov %0, sp" : "=r"(sp));
    if (sp << 8 >> 8 < bottom) _exit(ESCAPED);
}

#define DESCEND(name, declaration) \
    static NOINLINE int name(void) { declaration; room[0] = 0, look(); return (step ? name() : 0) + room[0]; }
DESCEND(small, volatile char room[100])
DESCEND(medium, volatile char room[5000])
DESCEND(large, volatile char room[30000])
DESCEND(huge, volatile char room[100000])
DESCEND(variable, volatile char *room = alloca(step))
static int (*const descents[])(void) = {small, medium, large, huge, variable};

static void *run(void *descent) {
    pthread_attr_t attributes;
    void *start;
    size_t size;
    pthread_getattr_np(pthread_self(), &attributes), pthread_attr_getstack(&attributes, &start, &size);
    bottom = (uintptr_t)start;
    /* Memory right below the stack, if there is none yet. */
    enum { IF_FREE = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE };
    for (char *page = (char *)start - 4096; page >= (char *)start - SIZE; page -= 4096)
        if (mmap(page, 4096, PROT_READ | PROT_WRITE, IF_FREE, -1, 0) == MAP_FAILED) break;
    exit(descents[(long)descent]());
}

static void overflow(long descent, int is_supplied) {
    pthread_attr_t attributes;
    pthread_t thread;
    char *memory = mmap(NULL, (size_t)2 * SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pthread_attr_init(&attributes);
    if (is_supplied) pthread_attr_setstack(&attributes, memory + SIZE, SIZE);
    else pthread_attr_setstacksize(&attributes, SIZE), pthread_attr_setguardsize(&attributes, 0);
    pthread_create(&thread, &attributes, run, (void *)descent), pthread_join(thread, NULL);
}

int main(void) {
    for (int trial = 0; trial < 10; trial++) {
        int status;
        if (!fork()) close(2), overflow(trial / 2, trial % 2), _exit(0);
        if (wait(&status) < 0 || !WIFSIGNALED(status) || WTERMSIG(status) != SIGSEGV) return printf("not stopped: %d\n", trial), 1;
    }
    puts("ok");
}
