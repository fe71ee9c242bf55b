// A supplied stack overflows, with probes that land on or near page boundaries. The fault's handler must not run below it.
#include <alloca.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>
#define NOINLINE __attribute__((noinline))
enum { SIZE = 256 << 10, PAGE = 4096, ESCAPED = 42 };
static char *volatile kept;
static volatile size_t offset;

static void on_fault(int number) { _exit(ESCAPED); }

static void *overflow(void *unused) {
    uintptr_t sp;
    kept = alloca(offset + 16);
    __asm__ volatile("mov %0, sp" : "=r"(sp)::"memory");
    kept = alloca((sp - offset) % PAGE);
    kept = alloca(SIZE + offset + PAGE);
    return on_fault(*kept = 0), NULL;
}

static NOINLINE void run(int has_guard) {
    char *memory = mmap(NULL, (size_t)2 * SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pthread_attr_t attributes;
    pthread_t thread;
    if (has_guard) mprotect(memory + SIZE, PAGE, PROT_NONE);
    (void)signal(SIGSEGV, on_fault);
    pthread_attr_init(&attributes), pthread_attr_setstack(&attributes, memory + SIZE, SIZE);
    pthread_create(&thread, &attributes, overflow, NULL), pthread_join(thread, NULL);
}

int main(void) {
    for (int trial = 0; trial < 8; trial++) {
        int status;
        offset = (size_t)trial / 2 * 16;
        if (!fork()) close(2), run(trial % 2), _exit(0);
        if (wait(&status) < 0 || !WIFSIGNALED(status)) return printf("not stopped: %d\n", trial), 1;
    }
    puts("ok");
}
