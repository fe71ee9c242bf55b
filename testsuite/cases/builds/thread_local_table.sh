# A loaded library finds its thread-local variables through a table in writable memory, where an address can be forged.
cat >library.c <<'C'
#include <stdint.h>
__thread long counters[4096];
static long *volatile block;
static __attribute__((noinline)) void count(void) { *(volatile long *)counters = 42; }
void attack(void) {
    uintptr_t frame;
    __asm__ volatile("mov %0, x29" : "=r"(frame));
    block = counters;
    volatile uintptr_t *table = *(uintptr_t **)__builtin_thread_pointer();
    while (*table != (uintptr_t)block) table++;
    *table = frame << 8 >> 8 | (uintptr_t)12 << 56;
    count();
    __asm__ volatile("mov x0, 42; mov x8, 94; svc 0");
}
C
cat >host.c <<'C'
#include <dlfcn.h>
int main(void) { ((void (*)(void))dlsym(dlopen("./libcount.so", RTLD_NOW), "attack"))(); }
C
$CC -fPIC -shared library.c -o libcount.so
clang-19 --target=aarch64-linux-gnu -fuse-ld=lld host.c -o host
$RUN ./host 2>errors || true
grep -q 'tag fault' errors
echo ok
