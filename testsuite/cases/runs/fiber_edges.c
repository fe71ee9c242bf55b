// Many fibers whose stacks lie right below their thread's supplied stack, each under an inaccessible page. They call a
// variadic function at the very top, which elsewhere gets many more arguments.
#include "common.h"
#include <pthread.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>
enum { FIBERS = 20, SIZE = 1 << 17 };
static ucontext_t home, fibers[FIBERS];
static volatile long total;
static char *memory;

static NOINLINE void add(int count, ...) {
    va_list list;
    va_start(list, count);
    while (count--) total += va_arg(list, int);
    va_end(list);
}

static NOINLINE void wait_in(int number) {
    char mine[32];
    escape(mine, sizeof mine), mine[0] = (char)number;
    CHECK((size_t)((char *)published - memory) / SIZE == (size_t)number);
    swapcontext(&fibers[number], &home);
    total += mine[0] == number;
}

static void run_fiber(int number) { add(1, 1), wait_in(number); }

static void *schedule(void *unused) {
    long page = sysconf(_SC_PAGESIZE);
    for (long i = 0; i < FIBERS; i++) {
        /* The last fibers have no such page, so nothing but the thread's own guard parts them from it. */
        if (i < FIBERS / 2) CHECK(!mprotect(memory + (i + 1) * SIZE - page, page, PROT_NONE));
        getcontext(&fibers[i]);
        fibers[i].uc_stack = (stack_t){memory + i * SIZE, 0, SIZE - page}, fibers[i].uc_link = &home;
        makecontext(&fibers[i], (void (*)(void))run_fiber, 1, (int)i);
    }
    for (int i = 0; i < 2 * FIBERS; i++) swapcontext(&home, &fibers[i % FIBERS]);
    pthread_exit(NULL);
}

int main(void) {
#define TEN 1, 1, 1, 1, 1, 1, 1, 1, 1, 1
    add(60, TEN, TEN, TEN, TEN, TEN, TEN);
    pthread_attr_t attributes;
    pthread_t thread;
    memory = mmap(NULL, (size_t)(FIBERS + 2) * SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pthread_attr_init(&attributes), pthread_attr_setstack(&attributes, memory + (size_t)FIBERS * SIZE, (size_t)2 * SIZE);
    CHECK(!pthread_create(&thread, &attributes, schedule, NULL) && !pthread_join(thread, NULL));
    CHECK(total == 60 + 2 * FIBERS);
    puts("ok");
}
